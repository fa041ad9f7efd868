//! `guichet generate`.

use std::io;

use clap_complete::Shell;
use clap_mangen::Man;

use super::terminal::say;

/// The sections that no command's help holds.
const CLOSING: &str = include_str!("manual.roff");

/// The subcommands of `guichet generate`.
#[derive(clap::Subcommand)]
pub enum Command {
    /// Print the manual page, in roff
    Man,
    /// Print a script that completes commands and options in a shell
    Completions {
        /// The shell that will read it
        shell: Shell,
    },
    /// Print the JSON Schema of the configuration, for editors
    Schema,
}

impl Command {
    pub fn run(self, mut commands: clap::Command) -> anyhow::Result<()> {
        // Not straight to the output: clap_complete panics when a pipe closes.
        let mut text = Vec::new();
        match self {
            Self::Man => manual(commands, &mut text)?,
            Self::Completions { shell } => clap_complete::generate(shell, &mut commands, "guichet", &mut text),
            Self::Schema => serde_json::to_writer_pretty(&mut text, &crate::config::schema())?,
        }
        say(String::from_utf8(text)?.trim_end())
    }
}

/// One page for all commands, where clap_mangen would write one for each.
fn manual(commands: clap::Command, page: &mut Vec<u8>) -> io::Result<()> {
    let mut commands = commands.disable_help_subcommand(true).disable_help_flag(true);
    commands.build();
    let whole = Man::new(commands.clone()).title("GUICHET").date("\"\"").manual("User Commands");
    whole.render_title(page)?;
    // An option that is hyphenated cannot be searched for.
    page.extend(b".nh\n.ad l\n");
    whole.render_name_section(page)?;
    whole.render_synopsis_section(page)?;
    page.extend(b".SH COMMANDS\n");
    commands.get_subcommands().try_for_each(|command| describe(command, page))?;
    page.extend(CLOSING.as_bytes());
    Ok(())
}

fn describe(command: &clap::Command, page: &mut Vec<u8>) -> io::Result<()> {
    if command.is_hide_set() {
        return Ok(());
    }
    if command.has_subcommands() {
        return command.get_subcommands().try_for_each(|command| describe(command, page));
    }
    let man = Man::new(command.clone());
    let mut sections = Vec::new();
    man.render_synopsis_section(&mut sections)?;
    man.render_description_section(&mut sections)?;
    man.render_options_section(&mut sections)?;

    page.extend(format!(".SS \"{}\"\n", command.get_bin_name().unwrap_or(command.get_name())).as_bytes());
    for line in sections.split_inclusive(|byte| *byte == b'\n') {
        match line {
            // Each section repeats the definition of an apostrophe.
            _ if line.starts_with(b".ie ") || line.starts_with(b".el ") => {}
            _ if line.starts_with(b".SH DESCRIPTION") => page.extend(b".PP\n"),
            _ if line.starts_with(b".SH ") => {}
            _ => page.extend(line),
        }
    }
    Ok(())
}
