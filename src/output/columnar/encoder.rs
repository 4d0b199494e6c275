//! Batches to the bytes of one file.

use std::io;

use arrow_array::RecordBatch;
use arrow_ipc::writer::{FileWriter, StreamWriter};
use arrow_schema::SchemaRef;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Container {
    /// Arrow's streaming format, which can be read from a pipe.
    Stream,
    /// Arrow's file format, which ends in an index of its batches.
    File,
    #[cfg(feature = "parquet")]
    Parquet,
}

/// It writes to memory, which is emptied after each batch, so that it need know nothing of files and their errors.
pub(super) enum Encoder {
    Stream(StreamWriter<Vec<u8>>),
    File(FileWriter<Vec<u8>>),
    /// With the memory that a row group may take.
    #[cfg(feature = "parquet")]
    Parquet(Box<parquet::arrow::ArrowWriter<Vec<u8>>>, usize),
}

impl Encoder {
    /// `files` are written at the same time, and share the memory for row groups.
    #[cfg_attr(not(feature = "parquet"), expect(unused_variables, reason = "only Parquet holds anything back"))]
    pub fn new(container: Container, schema: &SchemaRef, files: usize) -> io::Result<Self> {
        match container {
            Container::Stream => StreamWriter::try_new(Vec::new(), schema).map(Self::Stream).map_err(io::Error::other),
            Container::File => FileWriter::try_new(Vec::new(), schema).map(Self::File).map_err(io::Error::other),
            #[cfg(feature = "parquet")]
            Container::Parquet => {
                use parquet::file::properties::{EnabledStatistics, WriterProperties};
                const ROW_GROUP_BYTES: usize = 48 << 20;
                // Whatever goes in the footer is held to the end, so nothing is kept for each page.
                let properties = WriterProperties::builder()
                    .set_compression(parquet::basic::Compression::SNAPPY)
                    .set_statistics_enabled(EnabledStatistics::Chunk)
                    .set_offset_index_disabled(true)
                    .set_max_row_group_row_count(Some(4 << 20))
                    .build();
                let writer = parquet::arrow::ArrowWriter::try_new(Vec::new(), schema.clone(), Some(properties))?;
                Ok(Self::Parquet(Box::new(writer), ROW_GROUP_BYTES / files))
            }
        }
    }

    pub fn write(&mut self, batch: &RecordBatch) -> io::Result<()> {
        match self {
            Self::Stream(writer) => writer.write(batch).map_err(io::Error::other),
            Self::File(writer) => writer.write(batch).map_err(io::Error::other),
            #[cfg(feature = "parquet")]
            Self::Parquet(writer, limit) => {
                writer.write(batch)?;
                if writer.memory_size() >= *limit {
                    writer.flush()?;
                }
                Ok(())
            }
        }
    }

    /// The bytes that have not been taken yet.
    pub fn output(&mut self) -> &mut Vec<u8> {
        match self {
            Self::Stream(writer) => writer.get_mut(),
            Self::File(writer) => writer.get_mut(),
            #[cfg(feature = "parquet")]
            Self::Parquet(writer, _) => writer.inner_mut(),
        }
    }

    /// Returns the rest of the file.
    pub fn finish(self) -> io::Result<Vec<u8>> {
        match self {
            Self::Stream(writer) => writer.into_inner().map_err(io::Error::other),
            Self::File(writer) => writer.into_inner().map_err(io::Error::other),
            #[cfg(feature = "parquet")]
            Self::Parquet(writer, _) => Ok(writer.into_inner()?),
        }
    }
}
