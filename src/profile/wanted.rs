//! What a flash takes from a profile or an image, and what it leaves out.

use super::Profile;
use crate::chip::settings::{Scope, Wanted, check, named_bits};
use crate::error::{Result, fail};
use crate::field::{Field, Image, Role};

impl Profile {
    /// What a flash of this file would write. Fails, before anything is sent, if that is unsafe.
    pub fn wanted(&self, change_keys: bool) -> Result<Wanted> {
        check::refuse_errors(&self.problems())?;
        let (mut notes, mut warnings) = (self.notes.clone(), self.warnings.clone());
        match (self.has_keys(), change_keys) {
            (true, false) if self.is_image => {
                notes.push("the file's keys are left out; --change-keys writes them".into());
            }
            (true, false) => {
                fail!(Refused, "the profile sets keys, and a lost key locks the gauge for good";
                    next "add --change-keys, or remove them")
            }
            (true, true) if self.has_shared_keys => warnings.push(
                "everyone who has this vendor's file has its keys, so take them as publicly known"
                    .into(),
            ),
            _ => {}
        }
        let image = self.writable(Scope {
            per_unit: true,
            keys: change_keys,
        });
        notes.extend(self.left_out_of(&image));
        Ok(Wanted {
            review: self.serial_in.map(super::serial_name::keeping_serial),
            chip: self.chip,
            image,
            notes,
            warnings,
        })
    }

    pub(crate) fn has_keys(&self) -> bool {
        let is_given_key = |field: &Field| field.role == Role::Key && self.settings.touches(field);
        self.chip.settings().any(is_given_key)
    }

    /// The part of the settings that a flash can put on a chip.
    pub fn writable(&self, scope: Scope) -> Image {
        let image = scope.apply(self.chip, self.settings.clone());
        if self.chip.layout().writes_unnamed || self.is_backup {
            return image;
        }
        let identity = self.identity();
        image.only(
            self.chip
                .settings()
                .filter(|field| !identity.contains(field)),
        )
    }

    fn identity(&self) -> &'static [&'static Field] {
        let settings = self.chip.descriptor().settings;
        settings.map_or(&[], |settings| settings.identity())
    }

    fn left_out_of(&self, written: &Image) -> Vec<String> {
        let mut notes = Vec::new();
        let is_kept = |field: &&&Field| self.settings.touches(field) && !written.touches(field);
        let kept: Vec<_> = self
            .identity()
            .iter()
            .filter(is_kept)
            .map(|field| field.name)
            .collect();
        if !kept.is_empty() {
            notes.push(format!("the chip keeps its own {}", kept.join(", ")));
        }
        let named = named_bits(self.chip);
        let is_dropped = |at: usize| {
            named[at] == 0 && self.settings.byte(at).is_some() && written.byte(at).is_none()
        };
        if !self.is_image && !self.is_backup && (0..named.len()).any(is_dropped) {
            notes.push("[unnamed] is left out, as the file does not say `backup = true`".into());
        }
        notes
    }
}
