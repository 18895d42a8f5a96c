//! Dijkstra under criterion: on the DIMACS file that `MRPQ_GRAPH` names, or else on a grid.

mod common;

use std::fs::File;
use std::path::{Path, PathBuf};

use flate2::read::MultiGzDecoder;
use mrpq_bench::Settings;
use mrpq_bench::paths::{self, Graph, dimacs};

fn main() -> Result<(), String> {
    common::run(match std::env::var_os("MRPQ_GRAPH").map(PathBuf::from) {
        Some(path) => {
            let input = load(&path).map_err(|error| format!("{}: {error}", path.display()))?;
            let name = path.file_name().unwrap_or_default().display();
            vec![paths::case(&format!("dijkstra/{name}"), || input)]
        }
        None => paths::cases(Settings::FULL),
    });
    Ok(())
}

/// The graph, and its lowest node as the source.
fn load(path: &Path) -> Result<(Graph, u32), Box<dyn std::error::Error>> {
    let source = File::open(path)?;
    let file = if path.extension().is_some_and(|extension| extension == "gz") {
        dimacs::read(MultiGzDecoder::new(source))?
    } else {
        dimacs::read(source)?
    };
    let lowest = file.node_ids().next().ok_or("no nodes")?;
    Ok((file.graph, lowest))
}
