//! The address space: what answers where, and how fast.

mod cells;
pub(crate) mod map;
mod route;
mod store;

pub(crate) use cells::{Cells, Marks};
use map::{Access, Backing, Map, PAGE_SIZE, Page, SYSTEM_AREA};
pub(crate) use route::Route;
pub(crate) use store::{Contents, Store};

use crate::Address;

pub(crate) struct Bus {
    pub(crate) store: Store,
    pub(crate) map: Map,
}

impl Bus {
    pub(crate) fn new(map: Map, mut store: Store) -> Self {
        for start in SYSTEM_AREA.step_by(PAGE_SIZE as usize) {
            if map.page(Address::new(start), Access::Data).backing != Backing::Ram(start) {
                (start..start + PAGE_SIZE).for_each(|at| store.set_marks(at, Marks::DEVICE, true));
            }
        }
        Self { store, map }
    }

    /// The way to the data at `address`.
    #[inline]
    pub(crate) fn route(&mut self, address: Address) -> Route {
        let known = self.store.route(address);
        if known.is_known() { known } else { self.learn_route(address) }
    }

    #[cold]
    fn learn_route(&mut self, address: Address) -> Route {
        let route = Route::new(address, self.page(address));
        self.store.add_route(address, route);
        route
    }

    pub(crate) fn page(&self, address: Address) -> Page {
        self.map.page(address, Access::Data)
    }
}
