//! `tenrail completions`.

use clap::CommandFactory;
use clap_complete::Shell;

use crate::context::Context;
use crate::failure::Result;
use crate::summary::Summary;

/// Print a script that completes commands, flags and their values in a shell
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  tenrail completions bash > ~/.local/share/bash-completion/completions/tenrail
  tenrail completions zsh > ~/.zfunc/_tenrail
  tenrail completions fish > ~/.config/fish/completions/tenrail.fish")]
pub(crate) struct Args {
    /// The shell
    shell: Shell,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    // The generator would panic if it wrote to a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut super::Cli::command(), "tenrail", &mut script);
    let script = String::from_utf8_lossy(&script).into_owned();
    Ok(Summary::new(context).with("script", script.as_str()).shown_as(script))
}
