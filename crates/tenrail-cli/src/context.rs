//! What every command runs in: the global flags, the clock, progress, and the reading of files.

use std::cell::{Cell, RefCell};
use std::path::Path;
use std::rc::Rc;
use std::time::{Duration, Instant};

use tenrail::formats::Folded;
use tenrail::io::{Array, Cause, Content, Source};
use tenrail::plot::Figure;
use tenrail::{Control, Dtype, Scalar};

use crate::failure::{Failure, Result};
use crate::flags::Global;
use crate::names::Names;
use crate::plot::Plot;
use crate::progress::Bar;
use crate::team::Team;

/// Calls a generic function with the element type that a `Dtype` names.
macro_rules! with_dtype {
    ($dtype:expr, $function:ident($($argument:expr),* $(,)?)) => {
        match $dtype {
            tenrail::Dtype::F32 => $function::<f32>($($argument),*),
            tenrail::Dtype::F64 => $function::<f64>($($argument),*),
            tenrail::Dtype::C32 => $function::<tenrail::Complex32>($($argument),*),
            tenrail::Dtype::C64 => $function::<tenrail::Complex64>($($argument),*),
        }
    };
}

pub(crate) use with_dtype;

/// The element type that holds the values of all the files.
pub(crate) fn common_dtype<'a>(sources: impl IntoIterator<Item = &'a Source>) -> Dtype {
    sources.into_iter().map(Source::dtype).fold(Dtype::F32, Dtype::promote)
}

pub(crate) struct Context {
    global: Global,
    team: Option<Rc<Team>>,
    bar: Bar,
    names: Names,
    plot: Option<Plot>,
    /// The names of the files that were opened, for a plot's title.
    inputs: RefCell<Vec<String>>,
    begun: Instant,
    in_files: Cell<Duration>,
    /// The flags that were given, and that the command has not asked for so far.
    unused: RefCell<Vec<&'static str>>,
}

impl Context {
    pub(crate) fn new(global: Global, team: Option<Rc<Team>>) -> Result<Self> {
        let asked = global.threads.map(usize::from);
        let threads = team.as_ref().map_or(Ok(asked.unwrap_or(0)), |team| team.threads(asked))?;
        // With this thread in the pool, a parallel step starts at once, and wakes only its helpers.
        rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread().build_global()?;
        let bar = Bar::new(!global.quiet);
        crate::interrupt::install(bar.clone())?;
        let given = [
            global.max_iters.map(|_| "--max-iters"),
            global.method.as_ref().map(|_| "--method"),
            global.start.as_ref().map(|_| "--start"),
        ];
        let unused = RefCell::new(given.into_iter().flatten().collect());
        let plot = global.plot.as_deref().map(Plot::new).transpose()?;
        let names = Names::new(global.var.clone());
        Ok(Self {
            global,
            names,
            team,
            plot,
            inputs: RefCell::default(),
            bar,
            begun: Instant::now(),
            in_files: Cell::default(),
            unused,
        })
    }

    /// The processes that share the command, if `mpirun` started it.
    pub(crate) fn team(&self) -> Option<&Team> {
        self.team.as_deref()
    }

    pub(crate) fn seed(&self) -> u64 {
        self.global.seed
    }

    /// Shows a long call's progress on the terminal.
    pub(crate) fn control(&self) -> Control {
        self.bar.control()
    }

    pub(crate) fn max_iters(&self) -> Option<usize> {
        self.used("--max-iters");
        self.global.max_iters
    }

    /// The one of `choices` that `--method` names, if it is given.
    pub(crate) fn method<M: Clone>(&self, choices: &[(&str, M)]) -> Result<Option<M>> {
        self.used("--method");
        let Some(asked) = &self.global.method else { return Ok(None) };
        let found =
            choices.iter().find(|(name, _)| name == asked).map(|(_, method)| Some(method.clone()));
        found.ok_or_else(|| {
            let names: Vec<&str> = choices.iter().map(|(name, _)| *name).collect();
            Failure::usage(format!(
                "--method is {asked:?}, but here must be one of: {}",
                names.join(", ")
            ))
        })
    }

    /// Whether `--var` picks an array.
    pub(crate) fn picks_array(&self) -> bool {
        !self.global.var.is_empty()
    }

    /// The file that `--start` names, if it is given.
    pub(crate) fn start(&self) -> Result<Option<Source>> {
        self.used("--start");
        self.global.start.as_deref().map(|path| self.open(path)).transpose()
    }

    pub(crate) fn open(&self, path: &Path) -> Result<Source> {
        let source = self.in_files(|| self.names.open(path))?;
        source
            .notes()
            .iter()
            .for_each(|note| self.warn(format_args!("{}: {note}", path.display())));
        self.inputs.borrow_mut().extend(path.file_name().map(|name| name.to_string_lossy().into()));
        Ok(source)
    }

    /// Whatever the file holds.
    pub(crate) fn read<T: Scalar>(&self, source: Source) -> Result<Content<T>> {
        self.in_files(|| source.read())
    }

    /// The file's array, with a network expanded.
    pub(crate) fn read_array<T: Scalar>(&self, source: Source) -> Result<Array<T>> {
        Ok(self.read(source)?.into_array()?)
    }

    /// The file's network. A plain array is an error.
    pub(crate) fn read_network<T: Scalar>(&self, source: Source) -> Result<Folded<T>> {
        self.in_files(|| source.read_network())
    }

    /// Reads or writes with the clock stopped.
    pub(crate) fn in_files<V>(&self, work: impl FnOnce() -> tenrail::io::Result<V>) -> Result<V> {
        let begun = Instant::now();
        let result = work();
        self.in_files.set(self.in_files.get() + begun.elapsed());
        result.map_err(|error| match error.cause() {
            Cause::Choice(_) => {
                Failure::failed(format!("{error}; name one with --var NAME, or as FILE:NAME"))
            }
            _ => error.into(),
        })
    }

    /// An empty figure, if `--plot` asks for one.
    pub(crate) fn figure(&self) -> Option<Figure> {
        self.plot.as_ref().map(|_| Figure::new(self.inputs.borrow().join(", ")))
    }

    pub(crate) fn draw(&self, figure: Option<Figure>) -> Result<()> {
        match (&self.plot, figure.filter(|figure| !figure.is_empty())) {
            (Some(plot), Some(figure)) => plot.write(&figure)?,
            (Some(_), None) => self.warn("--plot has no effect here: there is nothing to draw"),
            (None, _) => {}
        }
        Ok(())
    }

    /// The time so far, but for the reading and writing of files.
    pub(crate) fn seconds(&self) -> f64 {
        self.begun.elapsed().saturating_sub(self.in_files.get()).as_secs_f64()
    }

    pub(crate) fn warn(&self, message: impl std::fmt::Display) {
        if !self.global.quiet {
            self.bar.clear();
            crate::say("warning", &message);
        }
    }

    /// Clears the terminal of progress, and names the flags that a successful run had no use for.
    pub(crate) fn finish(&self, succeeded: bool) {
        self.bar.clear();
        for flag in self.unused.borrow().iter().filter(|_| succeeded) {
            self.warn(format_args!("{flag} has no effect here"));
        }
        for name in self.names.unused().iter().filter(|_| succeeded) {
            self.warn(format_args!("--var {name} has no effect here"));
        }
    }

    fn used(&self, flag: &str) {
        self.unused.borrow_mut().retain(|other| *other != flag);
    }
}
