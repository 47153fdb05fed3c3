//! A grid of runs on all cores, which can be interrupted, resumed and spread over machines.

mod grid;
mod store;

use std::path::Path;
use std::str::FromStr;

use indicatif::ProgressBar;
use rayon::prelude::*;
use serde::Serialize;
use serde_json::{Value, json};

use crate::SimResult;
use crate::experiment::{Experiment, FORMAT, VERSION};
use grid::Grid;
use store::{Store, fingerprint};

/// Part I of N, for I from 1 to N: every Nth run of the grid.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shard {
    index: usize,
    count: usize,
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parts = text
            .split_once('/')
            .and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
        let valid = parts.filter(|(index, count)| (1..=*count).contains(index));
        valid.map(|(index, count)| Self { index, count }).ok_or("expected I/N with I from 1 to N")
    }
}

/// Counts of runs.
#[derive(Debug, Serialize)]
pub(crate) struct Outcome {
    pub(crate) grid: usize,
    pub(crate) ran: usize,
    pub(crate) resumed: usize,
    /// In the tables, from any shard.
    pub(crate) finished: usize,
    pub(crate) failed: usize,
}

pub(crate) struct Sweep {
    grid: Grid,
    fingerprints: Vec<String>,
}

impl Sweep {
    pub(crate) fn read(path: &Path) -> SimResult<Self> {
        let grid = Grid::read(path)?;
        Ok(Self {
            fingerprints: grid.plants.iter().map(|(_, plant)| fingerprint(plant)).collect(),
            grid,
        })
    }

    pub(crate) fn notes(&self) -> impl Iterator<Item = &String> {
        self.grid.plants.iter().flat_map(|(_, plant)| &plant.notes)
    }

    /// What makes a run this run. Its text names the stored file, so its keys and their order stay.
    fn identity(&self, index: usize) -> Value {
        let grid::Run { plant_index, controller, settings } = self.grid.run(index);
        json!({
            "plant": self.grid.plants[plant_index].0,
            "plant_fingerprint": self.fingerprints[plant_index],
            "controller": controller,
            "noise": settings.noise,
            "cost": settings.cost,
            "horizon": settings.horizon,
            "seed": settings.seed,
            "memory": settings.memory,
            "regret": !settings.no_regret,
            "guard": !settings.no_guard,
        })
    }

    /// Runs one cell unless it is stored. Returns whether it ran.
    fn complete(&self, index: usize, store: &Store) -> SimResult<bool> {
        let identity = self.identity(index);
        if store.load(&identity)?.is_some() {
            return Ok(false);
        }
        let run = self.grid.run(index);
        let mut result =
            json!({ "format": FORMAT, "version": VERSION, "run": identity, "status": "ok" });
        match Experiment::new(&self.grid.plants[run.plant_index].1, run.settings).run() {
            Ok(report) => result["report"] = json!(report),
            Err(error) => {
                (result["status"], result["reason"]) = (json!("failed"), json!(error.to_string()))
            }
        }
        store.save(&result).map(|()| true)
    }

    pub(crate) fn run(
        &self,
        folder: &Path,
        shard: Shard,
        progress: &ProgressBar,
    ) -> SimResult<Outcome> {
        let store = Store::open(folder)?;
        let own = (shard.index - 1..self.grid.len()).step_by(shard.count);
        let total = own.len();
        progress.set_length(total as u64);
        // Runs differ in length, so threads take them one at a time.
        let completed = own.par_bridge().map(|index| {
            self.complete(index, &store).map(usize::from).inspect(|_| progress.inc(1))
        });
        let ran = completed.sum::<SimResult<usize>>()?;
        let tally = store.tabulate((0..self.grid.len()).map(|index| self.identity(index)))?;
        Ok(Outcome {
            grid: self.grid.len(),
            ran,
            resumed: total - ran,
            finished: tally.finished,
            failed: tally.failed,
        })
    }
}
