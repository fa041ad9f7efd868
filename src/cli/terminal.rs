//! What commands read from the terminal and write to it.

use std::fmt::Display;
use std::io::{self, IsTerminal, Read, Write};

use anyhow::{Context, ensure};
use clap::error::ErrorKind;
use clap::{Args, CommandFactory};
use secrecy::SecretString;
use serde_json::Value;

use crate::base::token;
use crate::policy::is_invisible_control;

const MAX_INPUT_BYTES: u64 = 4096;
/// A longer cell pushes the rest of its own row aside, and widens no other.
const MAX_COLUMN_WIDTH: usize = 80;

/// Where a command gets a password: from the terminal, or from standard input.
#[derive(Args)]
pub struct PasswordInput {
    /// Read the password from standard input rather than asking for it
    #[arg(long)]
    pub password_stdin: bool,
}

/// How a command prints a list: as a table, or as JSON.
#[derive(Args)]
pub struct Listing {
    /// Print JSON
    #[arg(long)]
    json: bool,
}

/// The arguments of a list that can be searched.
#[derive(Args)]
pub struct Search {
    /// Only those that hold this text
    #[arg(long = "search", value_name = "TEXT", default_value = "", hide_default_value = true)]
    pub text: String,
    #[command(flatten)]
    pub listing: Listing,
}

impl PasswordInput {
    pub fn read(&self) -> anyhow::Result<SecretString> {
        if self.password_stdin {
            let mut text = String::new();
            io::stdin()
                .take(MAX_INPUT_BYTES)
                .read_to_string(&mut text)
                .context("the password on standard input is not UTF-8")?;
            return Ok(text.trim_start_matches('\u{feff}').trim_end_matches(['\r', '\n']).into());
        }
        if !io::stdin().is_terminal() {
            let message = "there is no terminal to ask for the password; give it with --password-stdin";
            super::Cli::command().error(ErrorKind::MissingRequiredArgument, message).exit();
        }
        let password = rpassword::prompt_password("Password: ")?;
        ensure!(password == rpassword::prompt_password("The same again: ")?, "the two passwords differ");
        Ok(password.into())
    }
}

impl Listing {
    /// Prints JSON objects whole, or their `columns` as a table.
    pub fn print(&self, columns: &[&str], objects: Vec<Value>) -> anyhow::Result<()> {
        if self.json {
            return say_json(&objects.into());
        }
        let mut rows = vec![columns.iter().map(|column| column.to_uppercase()).collect::<Vec<_>>()];
        rows.extend(objects.iter().map(|object| columns.iter().map(|column| cell(&object[column])).collect()));
        let width = |at| {
            let lengths = rows.iter().filter_map(|row| row.get(at)).map(|text: &String| text.chars().count());
            lengths.filter(|length| *length <= MAX_COLUMN_WIDTH).max().unwrap_or(0)
        };
        let widths: Vec<usize> = (0..columns.len()).map(width).collect();
        rows.iter().try_for_each(|row| {
            let line: String = row.iter().zip(&widths).map(|(text, width)| format!("{text:width$}  ")).collect();
            say(line.trim_end())
        })
    }
}

pub fn say(line: impl Display) -> anyhow::Result<()> {
    write_bytes(inert_lines(line).as_bytes())
}

/// JSON escapes only the ASCII controls by itself.
pub fn say_json(value: &Value) -> anyhow::Result<()> {
    let mut text = String::new();
    for letter in format!("{value:#}\n").chars() {
        if letter != '\n' && is_invisible_control(letter) {
            text.push_str(&format!("\\u{:04x}", u32::from(letter)));
        } else {
            text.push(letter);
        }
    }
    write_bytes(text.as_bytes())
}

/// A reader that has seen enough, such as `head`, is no failure.
pub fn write_bytes(bytes: &[u8]) -> anyhow::Result<()> {
    match io::stdout().write_all(bytes) {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => Err(cause).context("cannot write the output"),
        _ => Ok(()),
    }
}

pub fn print_error(cause: &anyhow::Error) {
    remark(format_args!("{cause:#}"));
}

/// For the person at the terminal, and not for a pipe.
pub fn remark(line: impl Display) {
    let _ = io::stderr().write_all(inert_lines(line).as_bytes());
}

pub fn warn(text: impl Display) {
    remark(format_args!("warning: {}", inert(&text.to_string())));
}

pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// About 99 bits.
pub fn generate_password() -> String {
    token::random_text(token::LEGIBLE, 20)
}

/// Users' text must not drive the terminal.
pub fn inert(text: &str) -> String {
    text.replace(is_invisible_control, "\u{fffd}")
}

/// The same for whatever a command prints, which has line breaks and tabs of its own.
fn inert_lines(text: impl Display) -> String {
    format!("{text}\n").replace(|letter| is_invisible_control(letter) && !"\n\t".contains(letter), "\u{fffd}")
}

pub fn cell(value: &Value) -> String {
    match value {
        Value::Null => "-".to_owned(),
        Value::String(text) => inert(text),
        Value::Array(items) if items.is_empty() => "-".to_owned(),
        Value::Array(items) => items.iter().map(cell).collect::<Vec<_>>().join(", "),
        Value::Bool(flag) => if *flag { "yes" } else { "no" }.to_owned(),
        other => other.to_string(),
    }
}
