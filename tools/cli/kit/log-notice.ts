// What a person sees of the log of a deployment that runs for one command.
import type { LogRecord, LogSink } from '../../../components/common/logger.js';
import type { Manifest } from '../../../components/config/manifest.js';
import { printNotice } from './output.js';

/** Passes on warnings and errors, unless the manifest says where its log goes or how much it holds. */
export function problemsOf({ root: { log } }: Manifest, show: LogSink): LogSink | undefined {
  if (log.file ?? log.level) return undefined;
  return (record) => void (['warn', 'error'].includes(record.level) && show(record));
}

export function printRecord({ time: _time, level: _level, event, message, ...fields }: LogRecord): void {
  const details = Object.entries(fields).flatMap(([name, value]) =>
    value === undefined ? [] : `${name}: ${value}`,
  );
  printNotice(`warning: ${message ?? event}${details.length > 0 ? ` (${details.join(', ')})` : ''}`);
}
