//! From what a user types to a plant: a catalogue name, a file, or a pair of files.

use std::path::Path;

use lds_files::{PlantFile, suggestion};

use crate::{PlantSpec, SimError, SimResult, catalogue};

impl From<PlantFile> for PlantSpec {
    fn from(file: PlantFile) -> Self {
        let PlantFile { name, source, system, weights, initial_state, notes, .. } = file;
        Self { name, source, system, weights, initial_state, notes }
    }
}

impl PlantSpec {
    /// Takes a catalogue name, a file, or a pair of tables as `A.csv,B.csv`.
    pub fn load(plant: &str) -> SimResult<Self> {
        Self::load_from(Path::new(""), plant)
    }

    /// The same, with paths relative to `folder`.
    pub(crate) fn load_from(folder: &Path, plant: &str) -> SimResult<Self> {
        if let Some(found) = catalogue::find(plant) {
            return Ok(found?);
        }
        let path = folder.join(plant);
        if path.exists() {
            return Ok(lds_files::read_plant(&path)?.into());
        }
        // A folder's name may hold a comma too.
        let pairs = || {
            plant.match_indices(',').map(|(at, _)| {
                [&plant[..at], &plant[at + 1..]].map(|part| folder.join(part.trim()))
            })
        };
        if let Some([a, b]) = pairs().find(|[a, _]| a.is_file()).or_else(|| pairs().next()) {
            return Ok(lds_files::read_table_pair(&a, &b)?.into());
        }
        let hint = suggestion(plant, catalogue::NAMES);
        Err(SimError::Usage(format!(
            "\"{plant}\" is neither a file nor in the catalogue (see `regret-sim plants`){hint}"
        )))
    }
}
