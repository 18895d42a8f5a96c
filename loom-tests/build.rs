//! Turns on `cfg(mrpq_loom)` for this crate alone, so that the models need no `RUSTFLAGS`.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-cfg=mrpq_loom");
    println!("cargo::rustc-check-cfg=cfg(crossbeam_loom)");
    println!("cargo::rustc-check-cfg=cfg(feature, values(\"stream\"))");
    println!("cargo::rustc-check-cfg=cfg(reuses_stacks)");

    // See `src/stacks.rs`.
    let target = |key| std::env::var(format!("CARGO_CFG_TARGET_{key}")).unwrap_or_default();
    if (target("OS"), target("POINTER_WIDTH")) == ("linux".into(), "64".into()) {
        println!("cargo::rustc-cfg=reuses_stacks");
        println!("cargo::rustc-link-arg=-Wl,--wrap=mmap,--wrap=mprotect,--wrap=munmap");
    }
}
