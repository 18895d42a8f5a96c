//! A set of small numbers that finds its next member in a few word operations.

/// One bit a position. Above 64 positions, a smaller bitmap marks the words that are not zero, so
/// 2<sup>24</sup> positions make four levels.
pub(super) struct Bitmap {
    words: Box<[u64]>,
    summary: Option<Box<Bitmap>>,
}

impl Bitmap {
    pub(super) fn new(positions: usize) -> Self {
        let words = positions.div_ceil(64);
        Self { words: vec![0; words].into(), summary: (words > 1).then(|| Self::new(words).into()) }
    }

    #[inline]
    pub(super) fn set(&mut self, position: usize) {
        let word = &mut self.words[position / 64];
        let was_zero = *word == 0;
        *word |= 1 << (position % 64);
        if was_zero {
            self.summarise(position / 64, Self::set);
        }
    }

    #[inline]
    pub(super) fn clear(&mut self, position: usize) {
        let word = &mut self.words[position / 64];
        *word &= !(1 << (position % 64));
        if *word == 0 {
            self.summarise(position / 64, Self::clear);
        }
    }

    /// The first set position at or after `position`.
    #[inline]
    pub(super) fn next(&self, position: usize) -> Option<usize> {
        match self.words.get(position / 64)? >> (position % 64) {
            0 => self.first_after_word(position / 64),
            rest => Some(position + rest.trailing_zeros() as usize),
        }
    }

    /// The last set position at or before `position`.
    pub(super) fn previous(&self, position: usize) -> Option<usize> {
        match self.words[position / 64] << (63 - position % 64) {
            0 => {
                let word = self.summary.as_ref()?.previous((position / 64).checked_sub(1)?)?;
                Some(word * 64 + self.words[word].ilog2() as usize)
            }
            rest => Some(position - rest.leading_zeros() as usize),
        }
    }

    // These two hold the recursion, so that the calls above can be inlined.

    #[inline(never)]
    fn summarise(&mut self, word: usize, update: impl FnOnce(&mut Self, usize)) {
        if let Some(summary) = &mut self.summary {
            update(summary, word);
        }
    }

    #[inline(never)]
    fn first_after_word(&self, word: usize) -> Option<usize> {
        let word = self.summary.as_ref()?.next(word + 1)?;
        Some(word * 64 + self.words[word].trailing_zeros() as usize)
    }
}
