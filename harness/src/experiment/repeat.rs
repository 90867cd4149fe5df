//! A study that is made of recorded runs, in place of a file.
//!
//! A manifest has every key with its default filled in, and a glob with its match. So a run is
//! repeated from that, and neither a later default nor the files beside it can change it.

use super::check::FigureNames;
use super::overrides::{self, beneath, by_position, clash};
use super::source::Source;
use super::sweep::MAX_POINTS;
use super::{Experiment, Folders, LoadSettings, RunSettings, Secrets, Study, SweepPoint};
use crate::distinct::distinct;
use anyhow::Result;
use loadlab_console::bad_input;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use toml::{Table, Value};

/// The settings of one recorded run.
pub struct RecordedPoint {
    /// The manifest, which errors name.
    pub path: PathBuf,
    pub settings: RunSettings,
}

impl Folders {
    /// The folders of a run that was started by this `command`, which is all that the manifests of
    /// version 0.2.0 tell.
    pub fn of_command_line(command: &[String]) -> Folders {
        let file = match command {
            [_, verb, file, ..] if verb == "run" => Path::new(file),
            _ => Path::new(""),
        };
        let sets = command.windows(2).filter(|pair| pair[0] == "--set");
        let sets: Vec<_> = sets
            .filter_map(|pair| overrides::parse(&pair[1]).ok())
            .collect();
        Folders::new(file.parent().unwrap_or(Path::new("")), &sets)
    }
}

impl Study {
    /// The `recorded` points of one study, with each of `sets` applied to all. As with a file, setting
    /// a swept key ends its sweep. It also gives, for each point, the place of the one that it repeats.
    pub fn of_recorded(
        name: &str,
        recorded: &[RecordedPoint],
        sets: &[String],
        figure_names: FigureNames,
    ) -> Result<(Study, Vec<usize>)> {
        let overrides = overrides::parse_all(sets)?;
        let (mut points, mut origins, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
        let (mut seen, mut is_reshaped) = (HashMap::new(), false);
        for (origin, RecordedPoint { path, settings }) in recorded.iter().enumerate() {
            let root = as_toml(&settings.experiment)?;
            let swept = settings.sweep.as_ref().map(|sweep| sweep.settings.clone());
            let swept = swept.unwrap_or_default();
            let kept = still_swept(&swept, &overrides, &root)?;
            let text = "";
            let own = Study::of(Source { path, text, sets }, root, figure_names)?;
            warnings.extend(own.warnings);
            for RunSettings { experiment, sweep } in own.points {
                let mut levels = kept.clone();
                levels.extend(sweep.into_iter().flat_map(|sweep| sweep.settings));
                is_reshaped |= levels != swept;
                let first = *seen.entry(levels.to_string()).or_insert(points.len());
                if first < points.len() && is_reshaped {
                    // Of the points that have become one, it repeats any that the overrides left alone.
                    if experiment == settings.experiment {
                        origins[first] = origin;
                    }
                    continue;
                }
                let place = settings.sweep.as_ref();
                let (index, count) = place.map_or((0, 1), |place| (place.index, place.count));
                let sweep = (!levels.is_empty()).then_some(SweepPoint {
                    index,
                    count,
                    settings: levels,
                });
                points.push(RunSettings { experiment, sweep });
                origins.push(origin);
            }
            if points.len() > MAX_POINTS {
                return Err(bad_input(format!(
                    "the sweep would have more than {MAX_POINTS} points; repeat a part of it"
                )));
            }
        }
        if is_reshaped {
            let count = points.len();
            let places = points.iter_mut().filter_map(|point| point.sweep.as_mut());
            for (index, place) in places.enumerate() {
                (place.index, place.count) = (index, count);
            }
        }
        let study = Study {
            name: name.to_owned(),
            file: None,
            overrides: sets.to_vec(),
            secrets: Secrets::of(points.iter().map(|point| &point.experiment)),
            folders: Folders::new(Path::new(""), &overrides),
            points,
            warnings: distinct(warnings.into_iter()),
        };
        Ok((study, origins))
    }

    /// Has its commands run in the `recorded` folders, or in `fallback` where those have gone, and
    /// write any `output` of theirs beneath `out`.
    pub fn run_in(&mut self, recorded: Folders, fallback: &Path, out: &Path) {
        self.folders = recorded.repeated(fallback, self.folders.clone(), out);
    }

    /// Whether one of its overrides gives this path as a trace.
    pub fn sets_trace(&self, path: &Path) -> bool {
        fn names(value: &Value, path: &Path) -> bool {
            match value {
                Value::String(text) => Path::new(text) == path,
                Value::Array(items) => items.iter().any(|item| names(item, path)),
                Value::Table(table) => table.values().any(|item| names(item, path)),
                _ => false,
            }
        }
        let mut overrides = self.overrides.iter().flat_map(|set| overrides::parse(set));
        overrides.any(|(key, value)| !key.contains("labels") && names(&value, path))
    }
}

/// `experiment` as a file would have it. A manifest has a `scale` of 1 where there is none.
fn as_toml(experiment: &Experiment) -> Result<Value> {
    fn unscale(table: &mut Value, load: Option<&LoadSettings>) {
        if let Some(Value::Table(written)) = table.get_mut("load")
            && load.is_some_and(|load| load.scale.is_none())
        {
            written.remove("scale");
        }
    }
    let mut root = Value::try_from(experiment)?;
    unscale(&mut root, experiment.load.as_ref());
    for (place, host) in experiment.hosts.iter().enumerate() {
        unscale(&mut root["hosts"][place], host.load.as_ref());
    }
    Ok(root)
}

/// What is left of a point's `swept` settings after `overrides`, so that no factor misstates its run.
fn still_swept(swept: &Table, overrides: &[(String, Value)], root: &Value) -> Result<Table> {
    let spelling = |key: &str| by_position(key, root.get("hosts"));
    let mut kept = swept.clone();
    for (key, value) in overrides {
        let (is_swept, set) = match beneath(key, "sweep") {
            Some(inner) => (true, spelling(inner)),
            None => (false, spelling(key)),
        };
        kept.retain(|own, _| {
            let own = spelling(own);
            key != "sweep" && !clash(&own, &set) && beneath(&own, &set).is_none()
        });
        for (own, level) in kept.iter_mut().filter(|_| !is_swept) {
            if let Some(rest) = beneath(&set, &spelling(own)) {
                overrides::set(level, rest, value.clone())
                    .map_err(|cause| bad_input(format!("--set {key}: {cause}")))?;
            }
        }
    }
    Ok(kept)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn folders_after(sets: &[&str]) -> Vec<String> {
        let text =
            "protocol = 'dinda'\n[sweep]\nload = [{trace = 'a'}, {trace = 'b'}]\nseed = [1, 2]";
        let points = Study::parse(Path::new("e.toml"), text, &[], |_| Vec::new());
        let recorded = |settings| RecordedPoint {
            path: PathBuf::new(),
            settings,
        };
        let recorded: Vec<_> = points.unwrap().points.into_iter().map(recorded).collect();
        let sets: Vec<_> = sets.iter().map(|set| (*set).to_owned()).collect();
        let (study, _) = Study::of_recorded("e", &recorded, &sets, |_| Vec::new()).unwrap();
        let name = |point: RunSettings| point.sweep.map_or(String::new(), |own| own.folder_name());
        study.points.into_iter().map(name).collect()
    }

    #[test]
    fn an_override_of_a_swept_key_ends_or_replaces_its_sweep() {
        assert_eq!(folders_after(&["speed=2"])[3], "003_load-b_seed-2");
        assert_eq!(folders_after(&["seed=9"]), ["000_load-a", "001_load-b"]);
        assert_eq!(
            folders_after(&["load.trace=c"]),
            ["000_load-c_seed-1", "001_load-c_seed-2"]
        );
        assert_eq!(
            folders_after(&["sweep.seed=[7, 8, 9]"])[5],
            "005_load-b_seed-9"
        );
        assert_eq!(folders_after(&["seed=9", "load={trace='c'}"]), [""]);
    }
}
