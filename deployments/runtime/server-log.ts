import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import type { Writable } from 'node:stream';
import type { Cleanups } from '../../components/common/cleanups.js';
import { fileError } from '../../components/common/error.js';
import { createLogger, LOG_LEVELS, type LogLevel, type LogSink } from '../../components/common/logger.js';
import type { RootConfig } from '../../components/config/manifest-schema.js';

const MAX_UNWRITTEN_BYTES = 4 * 1024 * 1024;
const MAX_REFUSALS_PER_SECOND = 100;

async function openLogFile(file: string, cleanups: Cleanups): Promise<Writable> {
  try {
    fs.mkdirSync(path.dirname(file), { recursive: true });
    const stream = fs.createWriteStream(file, { flags: 'a', mode: 0o600 });
    await once(stream, 'open');
    // A full disk must not stop the services.
    stream.on('error', () => undefined);
    cleanups.add(() => new Promise((resolve) => stream.end(resolve)));
    return stream;
  } catch (error) {
    throw fileError(`open the log ${file}`, error);
  }
}

/** Lines that a flood or a stalled reader would pile up are dropped, and counted in a later line. */
function jsonLines(output: Writable): LogSink {
  const write: LogSink = (record) => void output.write(`${JSON.stringify(record)}\n`);
  let dropped = 0;
  let second = '';
  let refusals = 0;
  return (record) => {
    if (!record.time.startsWith(second) || second === '') [second, refusals] = [record.time.slice(0, 19), 0];
    const isFlood = record.event.endsWith('.refused') && ++refusals > MAX_REFUSALS_PER_SECOND;
    if (isFlood || output.writableLength > MAX_UNWRITTEN_BYTES) return void dropped++;
    if (dropped > 0) createLogger(write).warn('log.dropped', { records: dropped });
    dropped = 0;
    write(record);
  };
}

export async function openServerLog(
  config: RootConfig['log'],
  usualLevel: LogLevel,
  cleanups: Cleanups,
  sink?: LogSink,
): Promise<LogSink> {
  const least = LOG_LEVELS.indexOf(config.level ?? (sink || config.file ? 'info' : usualLevel));
  const write = sink ?? jsonLines(config.file ? await openLogFile(config.file, cleanups) : process.stderr);
  return (record) => {
    if (LOG_LEVELS.indexOf(record.level) >= least) write(record);
  };
}
