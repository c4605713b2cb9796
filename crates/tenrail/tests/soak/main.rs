//! Seeded random problems, each compared with a dense answer. `cargo xtask soak` runs many, and
//! `cargo test` a quick slice.
//!
//! There is one rule: converged implies right, and the reported error is not under the true one by more
//! than a stated factor. An error or a panic on a sound problem is a violation too.
//!
//! To add families, write a file with a `FAMILIES` table, and list it in [`families`].

/// A family of `function::<T>(rng, arguments…)`, for a scalar type that each problem draws.
macro_rules! family {
    ($name:literal, $function:ident $(, $argument:expr)*) => {
        $crate::Family {
            name: $name,
            solve: |rng| match rng.below(4) {
                0 => $function::<tenrail_core::Complex64>(rng $(, $argument)*),
                1 => $function::<f32>(rng $(, $argument)*),
                _ => $function::<f64>(rng $(, $argument)*),
            },
        }
    };
}

mod cross;
mod decompositions;
mod evolution;
mod linear;
mod operators;
mod problems;
mod rule;
mod spectra;
mod statistics;
mod truncated;

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use rule::Outcome;
use tenrail_core::{Result, Rng};

/// The problems of each family in the quick slice.
const QUICK: u64 = 12;

/// A kind of problem, and the method that solves it.
struct Family {
    name: &'static str,
    /// Draws a problem, solves it, and measures the answer.
    solve: fn(&mut Rng) -> Result<Outcome>,
}

fn families() -> Vec<&'static Family> {
    let tables = [
        decompositions::FAMILIES,
        cross::FAMILIES,
        evolution::FAMILIES,
        linear::FAMILIES,
        spectra::FAMILIES,
        statistics::FAMILIES,
        truncated::FAMILIES,
    ];
    tables.into_iter().flatten().collect()
}

#[derive(Clone, Default)]
struct Tally {
    problems: usize,
    converged: usize,
    seconds: f64,
    violations: Vec<String>,
}

impl Tally {
    fn run(tally: &Mutex<Self>, family: &Family, seed: u64) {
        let start = Instant::now();
        let outcome = std::panic::catch_unwind(|| (family.solve)(&mut Rng::new(seed)));
        let (converged, violation) = match outcome {
            Ok(Ok(outcome)) => (outcome.report.converged(), outcome.violation()),
            Ok(Err(error)) => (false, Some(format!("failed: {error}"))),
            Err(_) => (false, Some("panicked".into())),
        };
        let again = format!("cargo xtask soak 1 --seed {seed} {}", family.name);
        let mut tally = tally.lock().unwrap();
        tally.problems += 1;
        tally.converged += usize::from(converged);
        tally.seconds += start.elapsed().as_secs_f64();
        tally.violations.extend(violation.map(|what| format!("{again}\n    {what}")));
    }
}

/// `TENRAIL_SOAK` holds the words after `cargo xtask soak`: the count, the first seed and the families.
fn request() -> (Option<u64>, u64, Vec<&'static Family>) {
    let line = std::env::var("TENRAIL_SOAK").unwrap_or_default();
    let (mut words, mut count, mut seed, mut chosen) =
        (line.split_whitespace(), None, 0, Vec::new());
    while let Some(word) = words.next() {
        if word == "--seed" {
            seed = words.next().and_then(|seed| seed.parse().ok()).expect("--seed takes a number");
        } else if let Ok(number) = word.parse() {
            count = Some(number);
        } else {
            // A name with a star at its end stands for all that start so.
            let is_named = |name: &str| {
                word.strip_suffix('*').map_or(name == word, |start| name.starts_with(start))
            };
            let names: Vec<_> = families().iter().map(|family| family.name).collect();
            assert!(names.iter().any(|name| is_named(name)), "{word} is not one of {names:?}");
            chosen.extend(families().into_iter().filter(|family| is_named(family.name)));
        }
    }
    (count, seed, if chosen.is_empty() { families() } else { chosen })
}

#[test]
fn converged_implies_right() {
    let (count, first, families) = request();
    let kinds = families.len() as u64;
    let (count, next) = (count.unwrap_or(QUICK * kinds), AtomicU64::new(0));
    let tallies: Vec<Mutex<Tally>> = families.iter().map(|_| Mutex::default()).collect();
    let work = || {
        for k in std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed))
            .take_while(|&k| k < count)
        {
            let kind = (k % kinds) as usize;
            Tally::run(&tallies[kind], families[kind], first.wrapping_add(k / kinds));
        }
    };
    std::thread::scope(|scope| {
        (0..std::thread::available_parallelism().map_or(1, usize::from))
            .for_each(|_| _ = scope.spawn(work));
    });
    println!("{:24} problems converged violations  seconds", "family");
    let mut all = Vec::new();
    for (family, tally) in families.iter().zip(tallies) {
        let Tally { problems, converged, seconds, violations } = tally.into_inner().unwrap();
        println!(
            "{:24} {problems:8} {converged:9} {:10} {seconds:8.1}",
            family.name,
            violations.len()
        );
        all.extend(violations);
    }
    assert!(all.is_empty(), "{} violations:\n{}", all.len(), all.join("\n"));
}
