//! Chooses workloads and contenders by name.

use mrpq_bench::Case;

use crate::report::Failure;

/// Whether `pattern` is the case's name or a group that it is in. `*` stands for any one part.
pub fn covers(pattern: &str, case: &str) -> bool {
    let mut parts = case.split('/');
    pattern.split('/').all(|wanted| parts.next().is_some_and(|part| [part, "*"].contains(&wanted)))
}

/// An empty list chooses all. A name that selects nothing is an error.
pub fn select(
    mut cases: Vec<Case>,
    workloads: &[String],
    contenders: &[String],
) -> Result<Vec<Case>, Failure> {
    let unknown = |what: String| Err(Failure::BadInput(format!("{what} (see `bench --list`)")));
    for name in workloads {
        if !cases.iter().any(|case| covers(name, &case.name)) {
            return unknown(format!("there is no workload `{name}`"));
        }
    }
    cases.retain(|case| {
        workloads.is_empty() || workloads.iter().any(|name| covers(name, &case.name))
    });
    for name in contenders {
        if !cases.iter().flat_map(|case| &case.contenders).any(|entry| entry.name == *name) {
            return unknown(format!("no chosen workload has a contender `{name}`"));
        }
    }
    for case in &mut cases {
        case.contenders.retain(|entry| contenders.is_empty() || contenders.contains(&entry.name));
    }
    cases.retain(|case| !case.contenders.is_empty());
    Ok(cases)
}
