//! Keeps a check of every item from passing because there are none.

use std::iter::Peekable;

pub trait NonEmpty: Iterator + Sized {
    #[track_caller]
    fn non_empty(self) -> Peekable<Self> {
        let mut items = self.peekable();
        assert!(items.peek().is_some(), "there is nothing to check");
        items
    }
}

impl<I: Iterator> NonEmpty for I {}
