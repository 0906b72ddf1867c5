// Runs a deployment for a command in a pipeline, and ends when the last command has left it.
import { endsWithin } from '../../../components/common/deadline.js';
import type { LogRecord } from '../../../components/common/logger.js';
import { server } from '../../../deployments/runtime/bundled-server.js';
import { type PlainError, plainError } from '../../../environments/isolated/messages.js';
import { problemsOf } from './log-notice.js';

/** A message with neither field says "started", and the next such says "you may go". */
export interface LenderMessage {
  readonly log?: LogRecord;
  readonly error?: PlainError;
}

// Long enough for the command's own connection to close, so that a lone command leaves nothing running.
const OWN_CLOSE_MS = 250;

function tell(message: LenderMessage): Promise<unknown> {
  return new Promise((resolve) => process.send?.(message, undefined, undefined, resolve));
}

const [file, socket] = process.argv.slice(2);
const released = new Promise((resolve) => process.once('message', resolve).once('disconnect', resolve));
try {
  const manifest = await server.loadManifest(file);
  const runtime = await server.Runtime.start(manifest, {
    onDemand: true,
    listeners: manifest.listeners.filter(({ name }) => name === socket),
    log: problemsOf(manifest, (log) => void tell({ log })),
  });
  await tell({});
  await released;
  const retired = Promise.resolve(runtime.listeners.get(socket)?.retire?.());
  if (!(await endsWithin(OWN_CLOSE_MS, retired))) await tell({});
  await retired;
  await runtime.stop();
  await tell({});
} catch (error) {
  await tell({ error: plainError(error) });
}
process.exit();
