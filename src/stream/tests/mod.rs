mod classes;
mod cutting;
mod equivalence;
mod generate;
mod harness;
mod memory;
mod threads;
mod usage;
