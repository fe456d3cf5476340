//! Misuse that must not compile. Each case follows a twin that differs only in the fault and does
//! compile, since stable rustdoc does not check which error a `compile_fail` block gives.
//!
//! A reference does not outlive its pin:
//!
//! ```
//! let map = nestmap::HashMap::from([(1, 1)]);
//! let pinned = map.pin();
//! let value = pinned.get(&1);
//! assert!(value.is_some());
//! drop(pinned);
//! ```
//!
//! ```compile_fail,E0505
//! let map = nestmap::HashMap::from([(1, 1)]);
//! let pinned = map.pin();
//! let value = pinned.get(&1);
//! drop(pinned);
//! assert!(value.is_some());
//! ```
//!
//! Nor does a reference or an iterator last across a repin:
//!
//! ```
//! let map = nestmap::HashMap::from([(1, 1)]);
//! let mut pinned = map.pin();
//! let (value, entries) = (pinned.remove(&1), pinned.iter());
//! assert!(value.is_some());
//! assert_eq!(entries.count(), 0);
//! pinned.repin();
//! ```
//!
//! ```compile_fail,E0502
//! let map = nestmap::HashMap::from([(1, 1)]);
//! let mut pinned = map.pin();
//! let value = pinned.remove(&1);
//! pinned.repin();
//! assert!(value.is_some());
//! ```
//!
//! ```compile_fail,E0502
//! let map = nestmap::HashMap::from([(1, 1)]);
//! let mut pinned = map.pin();
//! let entries = pinned.iter();
//! pinned.repin();
//! assert_eq!(entries.count(), 1);
//! ```
//!
//! A pin is neither sent to another thread nor shared with one:
//!
//! ```
//! fn send(_: impl Send) {}
//! send(&nestmap::HashMap::<u8, u8>::new());
//! send(&nestmap::HashSet::<u8>::new());
//! send(&nestmap::InlineMap::<u8, u8>::new());
//! ```
//!
//! ```compile_fail,E0277
//! fn send(_: impl Send) {}
//! send(nestmap::HashMap::<u8, u8>::new().pin());
//! ```
//!
//! ```compile_fail,E0277
//! fn send(_: impl Send) {}
//! send(&nestmap::HashMap::<u8, u8>::new().pin());
//! ```
//!
//! ```compile_fail,E0277
//! fn send(_: impl Send) {}
//! send(nestmap::HashSet::<u8>::new().pin());
//! ```
//!
//! ```compile_fail,E0277
//! fn send(_: impl Send) {}
//! send(nestmap::InlineMap::<u8, u8>::new().pin());
//! ```
//!
//! A guard or an entry does not outlive its map, nor a reference its guard, and neither is sent to
//! another thread:
//!
//! ```
//! fn stay(_: impl Sized) {}
//! let map = nestmap::HashMap::from([(1, 1)]);
//! let (guard, entry) = (map.get(&1).unwrap(), map.entry(2));
//! let value = guard.value();
//! assert_eq!(*value, 1);
//! stay((guard, entry));
//! drop(map);
//! ```
//!
//! ```compile_fail,E0505
//! let map = nestmap::HashMap::from([(1, 1)]);
//! let guard = map.get(&1).unwrap();
//! let value = guard.value();
//! drop(guard);
//! assert_eq!(*value, 1);
//! ```
//!
//! ```compile_fail,E0505
//! let map = nestmap::HashMap::from([(1, 1)]);
//! let _guard = map.get(&1).unwrap();
//! drop(map);
//! ```
//!
//! ```compile_fail,E0505
//! let map = nestmap::HashMap::from([(1, 1)]);
//! let _entry = map.entry(2);
//! drop(map);
//! ```
//!
//! ```compile_fail,E0277
//! fn send(_: impl Send) {}
//! send(nestmap::HashMap::from([(1, 1)]).get(&1));
//! ```
//!
//! ```compile_fail,E0277
//! fn send(_: impl Send) {}
//! send(nestmap::HashMap::from([(1, 1)]).entry(2));
//! ```
//!
//! Variance does not shorten the lifetime of keys or values, which would let a short-lived one in:
//!
//! ```
//! use nestmap::HashMap;
//! fn keep<'a>(map: &'a HashMap<&'static u8, &'static u8>) -> &'a HashMap<&'static u8, &'static u8> {
//!     map
//! }
//! ```
//!
//! ```compile_fail
//! use nestmap::HashMap;
//! fn key<'a>(map: &'a HashMap<&'static u8, &'static u8>) -> &'a HashMap<&'a u8, &'static u8> {
//!     map
//! }
//! ```
//!
//! ```compile_fail
//! use nestmap::HashMap;
//! fn value<'a>(map: &'a HashMap<&'static u8, &'static u8>) -> &'a HashMap<&'static u8, &'a u8> {
//!     map
//! }
//! ```
//!
//! A value does not borrow what is dropped before the map:
//!
//! ```
//! let name = String::from("wren");
//! let map = nestmap::HashMap::new();
//! map.pin().insert(1, &name);
//! ```
//!
//! ```compile_fail,E0597
//! let map = nestmap::HashMap::new();
//! let name = String::from("wren");
//! map.pin().insert(1, &name);
//! ```
//!
//! An `Rc` does not reach another thread. A `Cell` may move with the map but is not shared through
//! it. A `MutexGuard` is not shared either, since another thread's write might drop it:
//!
//! ```
//! fn send<T: Send>() {}
//! send::<nestmap::HashMap<u8, std::cell::Cell<u8>>>();
//! send::<&nestmap::HashMap<std::sync::Arc<u8>, std::sync::Mutex<u8>>>();
//! send::<nestmap::map::IntoIter<u8, std::sync::Arc<u8>>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn send<T: Send>() {}
//! send::<nestmap::HashMap<u8, std::rc::Rc<u8>>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn send<T: Send>() {}
//! send::<&nestmap::HashMap<std::rc::Rc<u8>, u8>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn send<T: Send>() {}
//! send::<nestmap::map::IntoIter<u8, std::rc::Rc<u8>>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn send<T: Send>() {}
//! send::<&nestmap::HashMap<u8, std::cell::Cell<u8>>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn send<T: Send>() {}
//! send::<nestmap::map::Iter<'static, u8, std::cell::Cell<u8>>>();
//! ```
//!
//! ```compile_fail,E0277
//! fn send<T: Send>() {}
//! send::<&nestmap::HashMap<u8, std::sync::MutexGuard<'static, u8>>>();
//! ```
//!
//! Forgetting an entry compiles, and is harmless to all but the callers of its key. It is tried here
//! since its pin holds up the garbage of the whole process:
//!
//! ```
//! use std::panic::catch_unwind;
//!
//! let map = nestmap::HashMap::from([(String::from("wren"), 1)]);
//! std::mem::forget([map.entry("wren".into()), map.entry("swift".into())]);
//! let moved = Box::new(map);
//! moved.clear();
//! moved.shrink_to_fit();
//! moved.reclaim();
//! for name in ["wren", "swift"] {
//!     assert!(catch_unwind(|| drop(moved.entry(name.into()))).is_err());
//! }
//! assert_eq!(*moved.entry("robin".into()).or_insert(2), 2);
//! ```
