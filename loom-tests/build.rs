//! Turns on `cfg(mrpq_loom)` for this crate alone, so that the models need no `RUSTFLAGS`.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-cfg=mrpq_loom");
    println!("cargo::rustc-check-cfg=cfg(crossbeam_loom)");
    println!("cargo::rustc-check-cfg=cfg(feature, values(\"stream\"))");
}
