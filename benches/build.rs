//! Builds the interface to oneTBB, if that peer is asked for.

fn main() {
    let source = "src/concurrent/peers/tbb.cpp";
    println!("cargo::rerun-if-changed={source}");
    #[cfg(feature = "tbb")]
    {
        cc::Build::new().cpp(true).std("c++17").file(source).compile("mrpq_tbb");
        println!("cargo::rustc-link-lib=tbb");
    }
}
