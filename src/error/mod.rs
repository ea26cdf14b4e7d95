//! One error type: what happened, what state the pack is in, and what to do next.

mod code;
mod place;

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use serde::ser::{Serialize, SerializeStruct, Serializer};

use crate::state::{Aspect, PackState};
pub use code::{Blame, Code};
pub use place::Place;

pub type Result<T> = std::result::Result<T, Error>;

/// A failure, with what a person needs in order to act on it.
#[derive(Debug, Clone)]
pub struct Error(Box<Details>);

#[derive(Debug, Clone)]
struct Details {
    code: Code,
    message: String,
    /// With its prose, which [`Error::pack_state`] lends out.
    pack: Option<(PackState, String)>,
    next: String,
    places: Vec<Place>,
    source: Option<Arc<dyn std::error::Error + Send + Sync>>,
}

// A source is only ever read, so a panic cannot leave it half changed.
impl UnwindSafe for Error {}
impl RefUnwindSafe for Error {}

impl Code {
    /// An error of this kind, with the kind's usual advice.
    pub fn error(self, message: impl Into<String>) -> Error {
        Error(Box::new(Details {
            code: self,
            message: message.into(),
            pack: None,
            next: self.advice().into(),
            places: Vec::new(),
            source: None,
        }))
    }

    /// An error that says "`what`: `cause`", and keeps `cause` as its source.
    #[doc(hidden)]
    pub fn because(
        self,
        what: impl fmt::Display,
        cause: impl std::error::Error + Send + Sync + 'static,
    ) -> Error {
        self.error(format!("{what}: {cause}")).with_source(cause)
    }
}

impl Error {
    pub fn code(&self) -> Code {
        self.0.code
    }

    pub fn blame(&self) -> Blame {
        self.0.code.blame()
    }

    /// The state that the pack was left in, where the job had got far enough to know.
    pub fn pack_state(&self) -> Option<&str> {
        self.0.pack.as_ref().map(|(_, prose)| prose.as_str())
    }

    pub fn next_step(&self) -> &str {
        &self.0.next
    }

    /// Keeps the failure that led to this one, for [`std::error::Error::source`].
    pub fn with_source(mut self, cause: impl std::error::Error + Send + Sync + 'static) -> Self {
        self.0.source = Some(Arc::new(cause));
        self
    }

    #[doc(hidden)]
    pub fn state(&self) -> Option<&PackState> {
        self.0.pack.as_ref().map(|(state, _)| state)
    }

    #[doc(hidden)]
    pub fn next(mut self, next: impl Into<String>) -> Self {
        self.0.next = next.into();
        self
    }

    /// Adds to the pack's state. What a step closer to the failure has said stands.
    #[doc(hidden)]
    pub fn pack(mut self, aspect: impl Aspect) -> Self {
        let (mut state, _) = self.0.pack.take().unwrap_or_default();
        aspect.add_to(&mut state);
        let prose = state.to_string();
        self.0.pack = Some((state, prose));
        self
    }

    #[doc(hidden)]
    pub fn during(mut self, what: impl fmt::Display) -> Self {
        self.0.message = format!("{what}: {}", self.0.message);
        self
    }

    #[doc(hidden)]
    pub fn places(&self) -> &[Place] {
        &self.0.places
    }

    pub(crate) fn at(mut self, places: impl IntoIterator<Item = Place>) -> Self {
        self.0
            .places
            .extend(places.into_iter().filter(|place| place.line > 0));
        self
    }

    pub(crate) fn without_places(mut self) -> Self {
        self.0.places.clear();
        self
    }

    pub(crate) fn at_line(self, line: usize) -> Self {
        self.at([Place::line(line)])
    }

    /// Takes the lines that this error names from `text`, as `shown` gives them.
    pub(crate) fn quoting(mut self, text: &str, shown: fn(&str) -> String) -> Self {
        for place in self
            .0
            .places
            .iter_mut()
            .filter(|place| place.text.is_none())
        {
            place.text = text.lines().nth(place.line - 1).map(shown);
        }
        self
    }

    #[doc(hidden)]
    pub fn in_file(mut self, path: &std::path::Path) -> Self {
        for place in &mut self.0.places {
            place.file.get_or_insert_with(|| path.display().to_string());
        }
        self.during(path.display())
    }

    /// Adds why the clean-up after this failure failed as well.
    pub(crate) fn and_then_failed(mut self, clean_up: &str, why: &Error) -> Self {
        self.0.message += &format!("; then {clean_up} failed too: {why}");
        self
    }

    #[doc(hidden)]
    pub fn disk(
        path: &std::path::Path,
        cause: impl std::error::Error + Send + Sync + 'static,
    ) -> Self {
        use std::io::ErrorKind::*;
        let kind = (&cause as &dyn std::any::Any)
            .downcast_ref()
            .map(std::io::Error::kind);
        let error = Code::Disk.because(format_args!("cannot write {}", path.display()), cause);
        match kind {
            Some(PermissionDenied | ReadOnlyFilesystem) => {
                error.next("give a folder that this user may write to")
            }
            Some(NotFound | NotADirectory | IsADirectory | AlreadyExists) => {
                error.next("correct the path, then run the same command again")
            }
            _ => error,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0.message)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source.as_deref().map(|source| source as _)
    }
}

/// As the `error` of the command's JSON.
impl Serialize for Error {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let mut error = serializer.serialize_struct("Error", 6)?;
        error.serialize_field("code", &self.code())?;
        error.serialize_field("message", &self.0.message)?;
        error.serialize_field("pack", &self.pack_state())?;
        error.serialize_field("next", self.next_step())?;
        error.serialize_field("blame", &self.blame())?;
        error.serialize_field("state", &self.state())?;
        error.end()
    }
}

/// Returns early with an error: `fail!(Code, "format", args)`. `; next "advice"` may follow the
/// message, and `at LINE` may follow the code.
macro_rules! fail {
    ($code:ident $(at $line:expr)?, $($message:expr),+ $(,)? $(; next $($next:expr),+)?) => {
        return Err($crate::error::Code::$code.error(format!($($message),+))
            $(.at_line($line))?
            $(.next(format!($($next),+)))?)
    };
}
pub(crate) use fail;
