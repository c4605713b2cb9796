//! A solver's goal, and `--checkpoint` and `--resume`: its state in a file, with the problem that it
//! belongs to.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use tenrail::io::Source;
use tenrail::{Control, Record};
use tenrail_jobs::{Data, Options, common_dtype};

use crate::context::Context;
use crate::ending::destination;
use crate::failure::{Failure, Result, say};
use crate::flags::Goal;

const KIND: &str = "checkpoint";
/// Time steps can be far quicker than a write, so they work this many times as long between two.
const WORK_PER_WRITE: u32 = 10;

#[derive(Debug, clap::Args)]
#[group(skip)]
pub(super) struct Run {
    #[command(flatten)]
    goal: Goal,
    /// Save the state to this file after each sweep
    #[arg(long, value_name = "FILE")]
    checkpoint: Option<PathBuf>,
    /// Go on from the checkpoint, if there is one yet
    #[arg(long, requires = "checkpoint")]
    resume: bool,
}

impl Run {
    /// The operands and the options of the command `name`, whose job `takes` these global flags.
    pub(super) fn read(
        &self,
        context: &Context,
        name: &str,
        takes: &[&str],
        sources: Vec<Source>,
    ) -> Result<(Vec<Data>, Options)> {
        let control = self.control(context, name, &sources)?;
        let given = sources.into_iter().map(|source| context.read(source));
        let given = given.collect::<Result<Vec<_>>>()?;
        let options = context.options(&self.goal, takes)?.control(control);
        // A start is read in the element type of the problem.
        let start = options.start.as_ref().map(|x| x.astype(common_dtype(&given))).transpose()?;
        Ok((given, options.start(start).resumable(self.checkpoint.is_some())))
    }

    /// The control of the command `name`, whose problem is in these files.
    fn control(&self, context: &Context, name: &str, inputs: &[Source]) -> Result<Control> {
        let mut control = context.control();
        let Some(path) = self.checkpoint.clone() else { return Ok(control) };
        let inputs = inputs.iter().map(|source| context.in_files(|| source.checksum()));
        let inputs = inputs.collect::<Result<Vec<u64>>>()?;
        let name = name.to_owned();
        context.claim(&path)?;
        let (shown, exists) = (path.display(), path.metadata().is_ok_and(|file| file.len() > 0));
        let stored = || {
            let source = context.in_files(|| Source::open(&path))?;
            let is_ours = source.holds_record();
            let record = is_ours.then(|| context.in_files(|| source.read_record())).transpose()?;
            record
                .filter(|record| record.kind() == KIND)
                .ok_or_else(|| Failure::failed(format!("{shown} is not a checkpoint")))
        };
        match exists.then(stored).transpose() {
            Err(failure) => return Err(Failure::failed(format!("{failure}; it is left as it is"))),
            Ok(Some(record)) if self.resume => {
                record.expect(KIND, 1)?;
                if record.get::<String>("command")? != name
                    || record.get::<Vec<u64>>("inputs")? != inputs
                {
                    return Err(Failure::failed(format!(
                        "{shown} is the checkpoint of another problem"
                    )));
                }
                control = control.resume_from(record.get("state")?);
            }
            Ok(None) if self.resume => {
                context.warn(format_args!("there is no {shown} yet, so the run starts afresh"))
            }
            Ok(_) => {}
        }
        let last = Mutex::new((Instant::now(), Duration::ZERO));
        Ok(control.on_checkpoint(move |state| {
            let (written, pause) = &mut *last.lock().unwrap_or_else(PoisonError::into_inner);
            if name == "evolve" && written.elapsed() < *pause {
                return;
            }
            let begun = Instant::now();
            let record = Record::new(KIND, 1)
                .with("command", &name)
                .with("inputs", &inputs)
                .with("state", state);
            // The solve is worth more than its copy, so it goes on.
            if let Err(error) = destination(&path).and_then(|file| file.write_record(&record)) {
                say("warning", &error);
            }
            (*written, *pause) = (Instant::now(), WORK_PER_WRITE * begun.elapsed());
        }))
    }
}
