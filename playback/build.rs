//! Links a release build of the program statically, so that it runs on any Linux of its
//! architecture. `spinserver` shares this file.
//!
//! Cargo can turn `crt-static` on only for a whole build, and not from a package. So the linker is
//! given a folder in which the usual shared libraries stand for their archives.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

/// Each library that Rust links, and the archives that take its place.
const ARCHIVES: [(&str, &[&str]); 7] = [
    ("c", &["libc.a", "libgcc.a", "libgcc_eh.a"]),
    ("gcc_s", &["libgcc_eh.a"]),
    ("m", &["libm.a"]),
    ("dl", &["libdl.a"]),
    ("pthread", &["libpthread.a"]),
    ("rt", &["librt.a"]),
    ("util", &["libutil.a"]),
];

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-env-changed=LOADLAB_DYNAMIC");
    let variable = |name| env::var(name).unwrap_or_default();
    let is_wanted = variable("PROFILE") == "release"
        && variable("TARGET").ends_with("linux-gnu")
        && !variable("CARGO_CFG_TARGET_FEATURE").contains("crt-static")
        && variable("LOADLAB_DYNAMIC").is_empty();
    if !is_wanted {
        return Ok(());
    }
    let is_native = variable("TARGET") == variable("HOST");
    let Some(scripts) = linker_scripts().filter(|_| is_native) else {
        println!(
            "cargo::warning=there is no static C library for this build (glibc-static), so the \
             program needs this machine's"
        );
        return Ok(());
    };
    let folder = PathBuf::from(variable("OUT_DIR"));
    for (name, script) in scripts {
        fs::write(folder.join(name), script)?;
    }
    println!("cargo::rustc-link-arg-bins=-L{}", folder.display());
    println!("cargo::rustc-link-arg-bins=-static-pie");
    Ok(())
}

/// Where the C compiler keeps `file`, if it has it.
fn locate(file: &str) -> Option<String> {
    let output = Command::new("cc")
        .arg(format!("-print-file-name={file}"))
        .output()
        .ok()?;
    let path = String::from_utf8(output.stdout).ok()?.trim().to_owned();
    Path::new(&path).is_absolute().then_some(path)
}

/// The name and text of a script for each of [`ARCHIVES`], if all are there.
fn linker_scripts() -> Option<Vec<(String, String)>> {
    locate("rcrt1.o")?;
    let script = |(library, archives): (&str, &[&str])| {
        let quoted = archives
            .iter()
            .map(|archive| Some(format!("\"{}\"", locate(archive)?)));
        Some((
            format!("lib{library}.so"),
            format!("GROUP({})", quoted.collect::<Option<Vec<_>>>()?.join(" ")),
        ))
    };
    ARCHIVES.into_iter().map(script).collect()
}
