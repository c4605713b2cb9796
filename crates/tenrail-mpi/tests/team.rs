//! The protocol and the decompositions, with threads for processes.

use std::sync::mpsc::{Receiver, Sender, channel};

use tenrail_core::blocks::{BlockSource, Team};
use tenrail_core::{Complex64, Error, Fit, Result, Rng, Scalar, Tensor, TensorView, Truncation};
use tenrail_decomp::{Blocked, Compress, CompressMethod, Format, SvdMethod};
use tenrail_formats::{Cp, Folded, Network};
use tenrail_mpi::{Link, Processes};

struct Channels {
    index: usize,
    to: Vec<Sender<Vec<u8>>>,
    from: Vec<Receiver<Vec<u8>>>,
}

impl Link for Channels {
    fn index(&self) -> usize {
        self.index
    }

    fn count(&self) -> usize {
        self.to.len()
    }

    fn send(&self, to: usize, bytes: &[u8]) {
        self.to[to].send(bytes.to_vec()).unwrap();
    }

    /// Where a real process would wait for ever, this finds the channel closed.
    fn receive(&self, from: usize) -> Vec<u8> {
        self.from[from].recv().unwrap()
    }
}

fn on<V: Send>(count: usize, work: impl Fn(&Processes<Channels>) -> V + Sync) -> Vec<V> {
    let mut links: Vec<_> =
        (0..count).map(|index| Channels { index, to: vec![], from: vec![] }).collect();
    for (from, to) in (0..count).flat_map(|from| (0..count).map(move |to| (from, to))) {
        let (sender, receiver) = channel();
        links[from].to.push(sender);
        links[to].from.push(receiver);
    }
    std::thread::scope(|scope| {
        let start = |link| scope.spawn(|| work(&Processes::new(link)));
        let threads: Vec<_> = links.into_iter().map(start).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

/// Three terms and a little noise.
fn sample<T: Scalar>(shape: &[usize]) -> Tensor<T> {
    let rng = &mut Rng::new(3);
    let mut x = Cp::<T>::random(shape, 3, rng).unwrap().to_dense().unwrap();
    let noise = Tensor::random(shape, rng).unwrap();
    x.axpy(T::from_f64(0.01 * x.norm() / noise.norm()), &noise).unwrap();
    x
}

#[track_caller]
fn assert_same<T: Scalar>(
    found: &Fit<Folded<T>>,
    serial: &Fit<Folded<T>>,
    x: &Tensor<T>,
    what: &str,
) {
    let measured = found.value.to_dense().unwrap().relative_error(x).unwrap();
    assert_eq!(found.value.network().ranks(), serial.value.network().ranks(), "{what}");
    for error in [found.report.error, measured] {
        assert!((error - serial.report.error).abs() < 1e-5 * error + 1e-13, "{what}: {error}");
    }
}

fn matches_serial<T: Scalar>(shape: &[usize]) {
    let x = sample::<T>(shape);
    let transposed = x.view().reversed().to_tensor().unwrap();
    let views = [x.view(), transposed.view().reversed()];
    for (format, truncation) in [
        (Format::Tt, Truncation::tolerance(0.02)),
        (Format::Tucker, Truncation::tolerance(0.02)),
        (Format::Cp, Truncation::rank(3)),
    ] {
        let compress = Compress::new(format, truncation);
        for (count, source) in (1..=5).zip(views.iter().cycle()) {
            let serial = compress.decompose(source).unwrap();
            let results = on(count, |team| {
                let blocked = Blocked::new(source).team(team);
                (
                    team.conclude(compress.decompose_blocked(&blocked)).unwrap(),
                    blocked.traffic().entries,
                )
            });
            assert_same(&results[0].0, &serial, &x, &format!("{format:?} of {shape:?} on {count}"));
            assert!(results.iter().all(|result| result.0.value == results[0].0.value));
            // Each entry is read once, by one process, and none takes much more than its share.
            assert_eq!(results.iter().map(|result| result.1).sum::<u64>(), x.len() as u64);
            assert!(results.iter().all(|result| result.1 as usize * count <= 3 * x.len() / 2));
        }
    }
}

#[test]
fn any_number_of_processes_gives_the_serial_result() {
    matches_serial::<f64>(&[7, 11, 9, 13]);
    matches_serial::<f64>(&[301, 5, 6]);
    matches_serial::<Complex64>(&[11, 10, 13]);
    matches_serial::<f64>(&[3; 7]);
}

#[test]
fn parts_in_memory_make_one_array_though_one_is_empty() {
    let x = sample::<f64>(&[8, 9, 10]);
    let compress = Compress::new(Format::Tucker, Truncation::rank(3));
    for (mode, bounds) in [(2, [0, 7, 7, 10]), (0, [0, 0, 3, 8])] {
        let fits = on(3, |team| {
            let own = x.view().slice(mode, bounds[team.index()]..bounds[team.index() + 1]).unwrap();
            compress.decompose_blocked(&Blocked::from_parts(team, own, mode).unwrap()).unwrap()
        });
        assert_same(&fits[2], &compress.decompose(&x).unwrap(), &x, "parts");
    }
}

#[test]
fn streaming_processes_give_the_serial_result() {
    let x = sample::<f64>(&[10, 12, 11, 10, 12]);
    let source = x.view();
    for format in [Format::Tt, Format::Tucker] {
        let compress = Compress::new(format, Truncation::rank(3));
        let fits = on(3, |team| {
            let blocked = Blocked::new(&source).team(team).memory(200_000 + 1000 * team.index());
            compress.decompose_blocked(&blocked).unwrap()
        });
        assert_same(&fits[1], &compress.decompose(&x).unwrap(), &x, "streamed");
    }
}

#[test]
fn the_bytes_sent_equal_the_formula() {
    let (size, rank) = (24, 3);
    let x = sample::<f64>(&[size; 4]);
    let source = x.view();
    let compress = Compress::new(Format::Tucker, Truncation::rank(rank))
        .method(CompressMethod::Svd(SvdMethod::Qr));
    for count in 2..=4 {
        let sent = on(count, |team| {
            compress.decompose_blocked(&Blocked::new(&source).team(team)).unwrap();
            (team.bytes_sent(), team.rounds())
        });
        // The budget; a triangle and a check of its basis for three modes; then the last unfolding, and the core.
        let (rounds, numbers) =
            (1 + 2 * 3 + 2, 1 + 3 * size * size + size * rank.pow(3) + rank.pow(4));
        assert_eq!(sent[0].1, rounds as u64);
        let total: u64 = sent.iter().map(|sent| sent.0).sum();
        assert_eq!(total as usize, 2 * (count - 1) * (8 * numbers + 16 * rounds));
    }
}

/// A source that ends early, as a file that is cut short while it is read.
struct Short<'a>(TensorView<'a, f64>, usize);

impl BlockSource<f64> for Short<'_> {
    fn shape(&self) -> &[usize] {
        self.0.shape()
    }

    fn is_column_major(&self) -> bool {
        false
    }

    fn read(&self, start: usize, values: &mut [f64]) -> Result<()> {
        if start + values.len() > self.1 {
            return Err(Error::invalid("reading", "it ends too early"));
        }
        self.0.read(start, values)
    }
}

#[test]
fn one_failure_stops_all_with_its_message() {
    let mut x = sample::<f64>(&[8, 8, 8]);
    let clean = x.clone();
    x[[7, 7, 5]] = f64::NAN;
    let cases =
        [(Short(x.view(), 512), "index [7, 7, 5]"), (Short(clean.view(), 511), "ends too early")];
    for ((source, words), format) in
        cases.iter().flat_map(|case| [Format::Tt, Format::Tucker, Format::Cp].map(|f| (case, f)))
    {
        let compress = Compress::new(format, Truncation::rank(2));
        let errors = on(4, |team| {
            team.conclude(compress.decompose_blocked(&Blocked::new(source).team(team))).unwrap_err()
        });
        let message = errors[0].to_string();
        assert!(message.contains("process 3") && message.contains(words), "{message}");
        assert!(errors.iter().all(|error| *error == errors[0]));
    }
}

#[test]
fn processes_that_do_different_work_say_so() {
    let x = sample::<f64>(&[8, 8, 8]);
    let source = x.view();
    let errors = on(3, |team| {
        let compress = Compress::new(Format::Tt, Truncation::rank(2 + team.index() / 2));
        team.conclude(compress.decompose_blocked(&Blocked::new(&source).team(team))).unwrap_err()
    });
    assert!(errors.iter().all(|error| error.to_string().contains("no longer agree")));
}
