//! Entries that carry their own pin, and perhaps their key's [turn](super::turns).
//!
//! A turn lends out its key: that of an entry, which the pin keeps, or else one in a box. Turn, box
//! and pin belong to one value, which drops them in that order. Forgetting it leaks all three, so the
//! key is then readable for as long as the map exists.

use std::mem::ManuallyDrop;
use std::ptr::NonNull;

use super::turns::{KeyPointer, Opening, Stripe, Turn};
use super::{Stored, Zones};
use crate::raw::reclaim::{DropBan, Guard, Pin, pin};
use crate::raw::table::{Effort, HashEntry, Paged};

type Map<K, V> = Zones<Paged<(K, V)>>;

/// An entry that stays allocated for as long as this exists, even if it leaves the map.
pub(crate) struct Guarded<'m, K, V> {
    /// Not a reference, which would have to outlast a call that drops the pin.
    entry: NonNull<(K, V)>,
    turn: ManuallyDrop<Option<Turn<'m>>>,
    pin: ManuallyDrop<Pin>,
    catch_up: ManuallyDrop<CatchUp<'m, K, V>>,
}

/// The turn of a key that was absent.
pub(crate) struct Vacancy<'m, K, V> {
    turn: Turn<'m>,
    key: LentKey<'m, K>,
    pin: Pin,
    catch_up: CatchUp<'m, K, V>,
    map: &'m Map<K, V>,
    hash: u64,
}

impl<K, V> Map<K, V> {
    /// Looks an entry up.
    #[inline(always)] // As `Scope::find`.
    pub(crate) fn find_guarded(
        &self,
        hash: u64,
        is_key: impl Fn(&K) -> bool,
    ) -> Option<Guarded<'_, K, V>> {
        let pin = pin();
        let entry = self.find(hash, |(key, _)| is_key(key), &pin)?.raw();
        Some(Guarded::new(entry, None, pin, CatchUp(None)))
    }

    /// Waits for the key's turn, and looks it up. Only a key that is present keeps the turn.
    #[track_caller]
    pub(crate) fn find_in_turn(
        &self,
        hash: u64,
        is_key: impl Fn(&K) -> bool,
    ) -> Option<Guarded<'_, K, V>> {
        let (pin, opening) = self.wait_for_turn(hash, &is_key);
        let entry = self.find(hash, |(key, _)| is_key(key), &pin)?.raw();
        // SAFETY: the entry was found here, under this pin.
        Some(unsafe { self.occupy(opening, entry, pin) })
    }

    /// Takes the key's turn, and looks it up. If it is present, the key comes back with its entry.
    #[inline(always)] // The result then stays in registers.
    #[track_caller]
    pub(crate) fn enter(
        &self,
        hash: u64,
        key: K,
    ) -> Result<(Guarded<'_, K, V>, K), Vacancy<'_, K, V>>
    where
        K: Eq,
    {
        let (pin, opening) = self.wait_for_turn(hash, |other| key == *other);
        if let Some(found) = self.find(hash, |(other, _)| key == *other, &pin) {
            let entry = found.raw();
            // SAFETY: the entry was found here, under this pin.
            return Ok((unsafe { self.occupy(opening, entry, pin) }, key));
        }
        let key = LentKey::new(key, self.turns.stripe(hash));
        Err(Vacancy {
            // SAFETY: the key is withdrawn before its box is opened or dropped.
            turn: unsafe { opening.take(key.boxed.cast()) },
            key,
            pin,
            catch_up: CatchUp(Some(self)),
            map: self,
            hash,
        })
    }

    /// A caller that has to wait unpins meanwhile, so that it holds up no garbage. One that compares
    /// keys makes sure that there is a zone to lock, since the holder may be about to add the first.
    #[inline(always)] // As `enter`.
    #[track_caller]
    fn wait_for_turn(&self, hash: u64, is_key: impl Fn(&K) -> bool) -> (Pin, Opening<'_>) {
        // SAFETY: only this file lends keys to the map's turns, and each is a `K`.
        let is_key = move |key: KeyPointer| is_key(unsafe { key.cast().as_ref() });
        let stripe = self.turns.stripe(hash);
        let first_pin = pin();
        if let Some(opening) = stripe.open_if_idle(hash) {
            return (first_pin, opening);
        }
        drop(first_pin);
        let opening = stripe.wait_for(hash, is_key, || self.lock_to_resize());
        (pin(), opening)
    }

    /// # Safety
    ///
    /// The entry is this map's, and was reached under the pin.
    #[inline]
    unsafe fn occupy<'m>(
        &'m self,
        opening: Opening<'m>,
        entry: NonNull<(K, V)>,
        pin: Pin,
    ) -> Guarded<'m, K, V> {
        // SAFETY: the pin keeps the entry.
        let (key, _) = unsafe { entry.as_ref() };
        // SAFETY: the pin is dropped after the turn.
        let turn = unsafe { opening.take(NonNull::from(key).cast()) };
        Guarded::new(entry, Some(turn), pin, CatchUp(Some(self)))
    }
}

impl<'m, K, V> Guarded<'m, K, V> {
    /// The entry was reached under the pin.
    #[inline]
    fn new(
        entry: NonNull<(K, V)>,
        turn: Option<Turn<'m>>,
        pin: Pin,
        catch_up: CatchUp<'m, K, V>,
    ) -> Self {
        Self {
            entry,
            turn: ManuallyDrop::new(turn),
            pin: ManuallyDrop::new(pin),
            catch_up: ManuallyDrop::new(catch_up),
        }
    }

    #[inline]
    pub(crate) fn get(&self) -> &(K, V) {
        // SAFETY: it was reached under the pin, from something that is borrowed for `'m`.
        unsafe { self.entry.as_ref() }
    }

    /// Runs `step` under the pin, and goes on to the entry that it gives. Says whether it gave one.
    ///
    /// `step` must work for any `'g`, so its result lasts for as long as both `owner` and the pin do.
    pub(crate) fn follow<O>(
        &mut self,
        owner: &'m O,
        step: impl for<'g> FnOnce(&'g O, &'g (K, V), &'g Guard) -> Option<&'g (K, V)>,
    ) -> bool {
        let next = step(owner, self.get(), &self.pin).map(NonNull::from);
        self.entry = next.unwrap_or(self.entry);
        next.is_some()
    }

    /// Keeps only the pin.
    #[inline]
    pub(crate) fn end_turn(&mut self) {
        *self.turn = None;
    }
}

/// The compiler's own would have a path for a panic in each step, and be too long to inline.
impl<K, V> Drop for Guarded<'_, K, V> {
    #[inline]
    fn drop(&mut self) {
        self.end_turn();
        // SAFETY: it is not used again.
        unsafe { ManuallyDrop::drop(&mut self.pin) };
        // SAFETY: nor is this.
        unsafe { ManuallyDrop::drop(&mut self.catch_up) };
    }
}

impl<'m, K, V> Vacancy<'m, K, V> {
    pub(crate) fn key(&self) -> &K {
        // SAFETY: the box is ours, and others only read it.
        unsafe { self.key.boxed.as_ref() }
    }

    pub(crate) fn into_key(self) -> K {
        drop(self.turn);
        let key = self.key.into_inner();
        // A result would leak if this panicked on the way out.
        drop((self.pin, self.catch_up));
        key
    }

    /// Stores the entry, unless the key has gained one and `replaces` is false. Returns what the key
    /// has afterwards.
    pub(crate) fn fill(
        self,
        value: V,
        replaces: bool,
        rehash: impl HashEntry<Paged<(K, V)>> + Copy,
    ) -> Guarded<'m, K, V>
    where
        K: Eq,
    {
        self.turn.withdraw();
        let Stored { old, new } = self.map.store(
            (self.key.into_inner(), value),
            self.hash,
            |new, old| new.0 == old.0,
            |old| replaces || old.is_none(),
            Effort::Growth,
            rehash,
            &*self.pin,
        );
        let entry = new.as_ref().ok().or(old.as_ref());
        let entry = *entry.expect("only an entry conflicts with an absence");
        // SAFETY: the pin keeps the entry, and is dropped after the turn.
        unsafe { self.turn.lend(NonNull::from(&entry.0).cast()) };
        let entry = NonNull::from(entry);
        // As in `into_key`.
        drop(new);
        Guarded::new(entry, Some(self.turn), self.pin, self.catch_up)
    }
}

/// A boxed key that other threads may be reading. It must be withdrawn before it is opened or dropped.
struct LentKey<'m, K> {
    /// Moving a `Box` would claim it for one thread alone.
    boxed: NonNull<K>,
    stripe: &'m Stripe,
}

impl<'m, K> LentKey<'m, K> {
    fn new(key: K, stripe: &'m Stripe) -> Self {
        let boxed = NonNull::from(Box::leak(Box::new(key)));
        Self { boxed, stripe }
    }

    fn into_inner(self) -> K {
        // SAFETY: it is not dropped.
        *unsafe { ManuallyDrop::new(self).recall() }
    }

    /// # Safety
    ///
    /// It is called once.
    unsafe fn recall(&self) -> Box<K> {
        self.stripe.pass_comparers();
        // SAFETY: it came from a box, and nobody else has it any more.
        unsafe { Box::from_raw(self.boxed.as_ptr()) }
    }
}

impl<K> Drop for LentKey<'_, K> {
    fn drop(&mut self) {
        // SAFETY: `into_inner` has not been called.
        drop(unsafe { self.recall() });
    }
}

/// Follows a turn, and drops the garbage that the thread's writes had to leave. Without that, a map
/// that is written only through entries would keep all of it.
struct CatchUp<'m, K, V>(Option<&'m Map<K, V>>);

impl<K, V> Drop for CatchUp<'_, K, V> {
    #[inline]
    fn drop(&mut self) {
        if let Some(map) = self.0.filter(|_| DropBan::has_put_off()) {
            map.catch_up();
        }
    }
}
