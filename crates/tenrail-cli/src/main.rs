//! The `tenrail` command: parse, call a job of `tenrail-jobs`, print. It holds no default and no
//! numerics.
//!
//! A command is a file in `commands` with its `Args` and a `run`, which reads through the
//! [`Context`], writes through an [`Output`](output::Output), and returns a
//! [`Summary`](summary::Summary).

mod commands;
mod context;
mod ending;
mod failure;
mod flags;

mod names;
mod output;
mod plot;
mod progress;
mod slice;
mod summary;
mod team;

use std::io::{ErrorKind, Write};
use std::process::ExitCode;
use std::rc::Rc;

use clap::Parser;

use crate::commands::Cli;
use crate::context::Context;
use crate::failure::{Failure, say};
use crate::team::Team;

fn main() -> ExitCode {
    let Cli { command, global } = Cli::parse();
    let team = if command.is_shared() { Team::join() } else { Ok(None) };
    let (team, refusal) = match team {
        Ok(team) => (team.map(Rc::new), None),
        Err(failure) => (None, Some(failure)),
    };
    // One process speaks for all. The others stay until it has, since MPI ends a job at the first exit.
    let leads = team.as_deref().is_none_or(Team::leads);
    let (json, quiet) = (global.json && leads, global.quiet || !leads);
    let global = flags::Global { quiet, plot: global.plot.filter(|_| leads), ..global };
    let context = refusal.map_or_else(|| Context::new(global, team.clone()), Err);
    let mut outcome = context.and_then(|context| {
        let outcome = command
            .run(&context)
            .and_then(|summary| context.check_inputs().and_then(|()| summary.drawn(&context)));
        context.finish(outcome.is_ok());
        outcome
    });
    if let Some(team) = &team {
        outcome = team.conclude(outcome);
    }
    let (text, status) = match outcome {
        Ok(summary) if json => (summary.json(), summary.status()),
        Ok(summary) if quiet => (String::new(), summary.status()),
        Ok(summary) => (summary.text(), summary.status()),
        Err(failure) if !leads => (String::new(), failure.status()),
        Err(failure) => {
            say("error", &failure);
            (if json { failure.json() } else { String::new() }, failure.status())
        }
    };
    match std::io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            say("error", &Failure::failed(format!("cannot write the report: {error}")));
            ExitCode::FAILURE
        }
        _ => ExitCode::from(status),
    }
}
