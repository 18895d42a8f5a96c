//! Counts work in the crate's own tests, so that they can find a long call without timing it.

#[cfg(test)]
mod count;

#[cfg(test)]
pub(crate) use count::steps_of;

/// Marks a visit to one element, or to one piece of storage. Outside those tests it is nothing.
#[inline]
pub(crate) fn step() {
    #[cfg(test)]
    count::add(1);
}
