//! Shares the results of a compressed file among workers, through a bounded channel.

use xsift::{Error, Input, Query};

fn main() -> Result<(), Error> {
    let titles = Query::new("//page/title/text()")?.spawn([Input::path("streams/wiki.xml.bz2")], 64);
    let work = || titles.iter().try_for_each(|title| title.map(|title| println!("{title}")));
    std::thread::scope(|scope| {
        let helper = scope.spawn(work);
        work().and(helper.join().expect("the helper does not panic"))
    })
}
