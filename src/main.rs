//! The `escidoc-rdf` command.

mod cli;

/// Records are allocated on one thread and freed on another, which is slow with glibc's allocator.
#[cfg(target_os = "linux")]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    cli::run()
}
