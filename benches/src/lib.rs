//! The maps under test behind one interface, and the loops that are timed on them.
