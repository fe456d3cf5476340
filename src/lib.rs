//! Concurrent cuckoo hash tables.
