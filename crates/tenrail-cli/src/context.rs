//! What every command runs in: the global flags, the clock, progress, and the reading of files.

use std::cell::{Cell, RefCell};
use std::fs::File;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::{Duration, Instant, SystemTime};

use tenrail::Control;
use tenrail::io::{Cause, Container, Source};
use tenrail::plot::Figure;
use tenrail_jobs::{Data, Error, Options};

use crate::ending::destination;
use crate::failure::{Failure, Result, flag, say};
use crate::flags::{Global, Goal};
use crate::names::Names;
use crate::plot::Plot;
use crate::progress::Bar;
use crate::team::Team;

/// A file's length, and when it was last written.
type Stamp = Option<(u64, SystemTime)>;

fn stamp(file: &File) -> Stamp {
    file.metadata().ok().and_then(|facts| Some((facts.len(), facts.modified().ok()?)))
}

pub(crate) struct Context {
    global: Global,
    team: Option<Rc<Team>>,
    bar: Bar,
    names: Names,
    plot: Option<Plot>,
    /// The names of the files that were opened, for a plot's title.
    inputs: RefCell<Vec<String>>,
    /// The files that are read in place, as they were when they were opened.
    mapped: RefCell<Vec<(PathBuf, File, Stamp)>>,
    /// The files that will be written, with their links followed.
    outputs: RefCell<Vec<PathBuf>>,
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
        crate::ending::install(bar.clone(), global.json)?;
        let given = [
            global.max_iters.map(|_| "max_iters"),
            global.method.as_ref().map(|_| "method"),
            global.start.as_ref().map(|_| "start"),
        ];
        let unused = RefCell::new(given.into_iter().flatten().collect());
        let plot = global.plot.as_deref().map(Plot::new).transpose()?;
        let names = Names::new(global.var.clone());
        let context = Self {
            global,
            names,
            team,
            plot,
            inputs: RefCell::default(),
            mapped: RefCell::default(),
            outputs: RefCell::default(),
            bar,
            begun: Instant::now(),
            in_files: Cell::default(),
            unused,
        };
        context.global.plot.as_deref().map(|path| context.claim(path)).transpose()?;
        Ok(context)
    }

    /// Fails now if `path` could not be written later, or if another output leads to the same file.
    pub(crate) fn claim(&self, path: &Path) -> Result<Container> {
        let file = self.in_files(|| destination(path))?;
        let mut outputs = self.outputs.borrow_mut();
        if file.target().is_some_and(|target| outputs.iter().any(|other| other == target)) {
            return Err(Failure::usage(format!("{} is named for two outputs", path.display())));
        }
        outputs.extend(file.target().map(Path::to_owned));
        Ok(file.container())
    }

    /// Fails if another program has written to an input that is read in place.
    pub(crate) fn check_inputs(&self) -> Result<()> {
        match self.mapped.borrow().iter().find(|(_, file, first)| stamp(file) != *first) {
            Some((path, ..)) => {
                Err(Failure::failed(format!("{} changed while it was being read", path.display())))
            }
            None => Ok(()),
        }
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

    /// The options of a job that `takes` these of the global flags. Call it once the inputs are open.
    pub(crate) fn options(&self, goal: &Goal, takes: &[&str]) -> Result<Options> {
        self.unused.borrow_mut().retain(|option| !takes.contains(option));
        let Global { method, max_iters, start, .. } = &self.global;
        let start = start.as_deref().filter(|_| takes.contains(&"start"));
        Ok(Options::default()
            .tol(goal.tol)
            .rank(goal.rank.clone())
            .method(method.clone().filter(|_| takes.contains(&"method")))
            .max_iters(max_iters.filter(|_| takes.contains(&"max_iters")))
            .start(start.map(|path| self.load(path)).transpose()?)
            .seed(self.seed())
            .control(self.control())
            .squeeze(true))
    }

    /// Whether `--var` picks an array.
    pub(crate) fn picks_array(&self) -> bool {
        !self.global.var.is_empty()
    }

    pub(crate) fn open(&self, path: &Path) -> Result<Source> {
        let source = self.in_files(|| self.names.open(path))?;
        source
            .notes()
            .iter()
            .for_each(|note| self.warn(format_args!("{}: {note}", path.display())));
        self.inputs.borrow_mut().extend(path.file_name().map(|name| name.to_string_lossy().into()));
        if let (Container::Npy, Ok(file)) = (source.container(), File::open(source.path())) {
            let first = stamp(&file);
            self.mapped.borrow_mut().push((source.path().to_owned(), file, first));
        }
        Ok(source)
    }

    /// Whatever the file holds.
    pub(crate) fn read(&self, source: Source) -> Result<Data> {
        self.in_files(|| Data::read(source))
    }

    pub(crate) fn load(&self, path: &Path) -> Result<Data> {
        self.read(self.open(path)?)
    }

    /// Reads or writes with the clock stopped.
    pub(crate) fn in_files<V, E: Into<Error>>(
        &self,
        work: impl FnOnce() -> std::result::Result<V, E>,
    ) -> Result<V> {
        let begun = Instant::now();
        let result = work();
        self.in_files.set(self.in_files.get() + begun.elapsed());
        result.map_err(|error| match error.into() {
            Error::File(error) if matches!(error.cause(), Cause::Choice(_)) => {
                Failure::failed(format!("{error}; name one with --var NAME, or as FILE:NAME"))
            }
            error => error.into(),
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
            say("warning", &message);
        }
    }

    /// Clears the terminal of progress, and names the flags that a successful run had no use for.
    pub(crate) fn finish(&self, succeeded: bool) {
        self.bar.clear();
        for option in self.unused.borrow().iter().filter(|_| succeeded) {
            self.warn(format_args!("{} has no effect here", flag(option)));
        }
        for name in self.names.unused().iter().filter(|_| succeeded) {
            self.warn(format_args!("--var {name} has no effect here"));
        }
    }
}
