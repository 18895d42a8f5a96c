//! A binary heap whose elements know their position, as Zeek's timer queue does.

/// Names one element of an [`IndexedHeap`]. It is spent once the element has left.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct HeapHandle {
    entry: u32,
    generation: u32,
}

/// What a sift moves. The priority is inline, so that a comparison follows no pointer.
#[derive(Clone, Copy)]
struct Node<P> {
    priority: P,
    entry: u32,
}

struct Entry<T> {
    position: u32,
    generation: u32,
    value: Option<T>,
}

/// A binary min-heap with removal and reschedule by handle, each in O(log n).
///
/// ```
/// let mut heap = mrpq_bench::IndexedHeap::new();
/// let late = heap.insert(9, "late");
/// heap.insert(5, "soon");
/// assert!(heap.reschedule(late, 1));
/// assert_eq!(heap.pop(), Some((1, "late")));
/// assert_eq!(heap.remove(late), None);
/// ```
pub struct IndexedHeap<P, T> {
    nodes: Vec<Node<P>>,
    entries: Vec<Entry<T>>,
    vacant: Vec<u32>,
}

impl<P, T> Default for IndexedHeap<P, T> {
    fn default() -> Self {
        Self { nodes: Vec::new(), entries: Vec::new(), vacant: Vec::new() }
    }
}

impl<P: Copy + Ord, T> IndexedHeap<P, T> {
    /// An empty heap.
    pub fn new() -> Self {
        Self::default()
    }

    /// The number of elements.
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Whether there are no elements.
    pub fn is_empty(&self) -> bool {
        self.nodes.is_empty()
    }

    /// Adds an element.
    ///
    /// # Panics
    /// If the heap already holds 2^32 elements.
    #[inline]
    pub fn insert(&mut self, priority: P, value: T) -> HeapHandle {
        let entry = self.vacant.pop().unwrap_or_else(|| {
            self.entries.push(Entry { position: 0, generation: 0, value: None });
            u32::try_from(self.entries.len() - 1).expect("at most 2^32 elements")
        });
        self.entries[entry as usize].value = Some(value);
        let node = Node { priority, entry };
        self.nodes.push(node);
        self.sift_up(self.nodes.len() - 1, node);
        HeapHandle { entry, generation: self.entries[entry as usize].generation }
    }

    /// An element of the lowest priority.
    #[inline]
    pub fn peek(&self) -> Option<(P, &T)> {
        let node = self.nodes.first()?;
        Some((node.priority, self.entries[node.entry as usize].value.as_ref()?))
    }

    /// Takes an element of the lowest priority.
    #[inline]
    pub fn pop(&mut self) -> Option<(P, T)> {
        self.take(0)
    }

    /// Pops if the lowest priority is at most `now`.
    #[inline]
    pub fn pop_due(&mut self, now: P) -> Option<(P, T)> {
        if self.nodes.first()?.priority <= now { self.pop() } else { None }
    }

    /// Takes the handle's element, unless it has left.
    #[inline]
    pub fn remove(&mut self, handle: HeapHandle) -> Option<(P, T)> {
        self.take(self.position(handle)?)
    }

    /// Changes an element's priority in place; the handle stays good. False if it has left.
    #[inline]
    pub fn reschedule(&mut self, handle: HeapHandle, priority: P) -> bool {
        let Some(position) = self.position(handle) else { return false };
        self.replace(position, Node { priority, entry: handle.entry });
        true
    }

    fn position(&self, handle: HeapHandle) -> Option<usize> {
        let entry = self.entries.get(handle.entry as usize)?;
        (entry.generation == handle.generation).then_some(entry.position as usize)
    }

    fn take(&mut self, position: usize) -> Option<(P, T)> {
        let node = *self.nodes.get(position)?;
        let last = self.nodes.pop()?;
        if position < self.nodes.len() {
            self.replace(position, last);
        }
        self.vacant.push(node.entry);
        let entry = &mut self.entries[node.entry as usize];
        entry.generation = entry.generation.wrapping_add(1);
        Some((node.priority, entry.value.take()?))
    }

    fn replace(&mut self, position: usize, node: Node<P>) {
        if node.priority < self.nodes[position].priority {
            self.sift_up(position, node);
        } else {
            self.sift_down(position, node);
        }
    }

    fn sift_up(&mut self, mut hole: usize, node: Node<P>) {
        while hole > 0 && node.priority < self.nodes[(hole - 1) / 2].priority {
            self.place(hole, self.nodes[(hole - 1) / 2]);
            hole = (hole - 1) / 2;
        }
        self.place(hole, node);
    }

    fn sift_down(&mut self, mut hole: usize, node: Node<P>) {
        while let Some(left) = self.nodes.get(2 * hole + 1) {
            let right_is_lower =
                self.nodes.get(2 * hole + 2).is_some_and(|right| right.priority < left.priority);
            let child = 2 * hole + 1 + usize::from(right_is_lower);
            if node.priority <= self.nodes[child].priority {
                break;
            }
            self.place(hole, self.nodes[child]);
            hole = child;
        }
        self.place(hole, node);
    }

    fn place(&mut self, position: usize, node: Node<P>) {
        self.nodes[position] = node;
        self.entries[node.entry as usize].position = position as u32;
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn agrees_with_a_map_under_random_calls_and_spent_handles() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut heap = IndexedHeap::new();
        let mut live = BTreeMap::new();
        let mut handles = vec![heap.insert(0, 0)];
        live.insert(0, 0);
        for _ in 0..10_000 {
            let (id, priority) = (random.usize(..handles.len()), random.u32(..500));
            match random.u8(..6) {
                0..3 => {
                    live.insert(handles.len(), priority);
                    handles.push(heap.insert(priority, handles.len()));
                }
                3 => assert_eq!(heap.remove(handles[id]), live.remove(&id).map(|old| (old, id))),
                4 => {
                    let is_live = live.get_mut(&id).map(|old| *old = priority).is_some();
                    assert_eq!(heap.reschedule(handles[id], priority), is_live);
                }
                _ => {
                    let due = live.values().copied().min().filter(|&lowest| lowest <= priority);
                    assert_eq!(
                        heap.pop_due(priority).map(|(_, id)| live.remove(&id).unwrap()),
                        due
                    );
                }
            }
            assert_eq!(heap.len(), live.len());
            assert!(heap.peek().is_none_or(|(priority, id)| live[id] == priority));
        }
    }
}
