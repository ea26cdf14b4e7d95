//! A program written against the released library. That it compiles is half of the test.

mod codes;
mod own_bus;
mod reading;
mod signatures;
