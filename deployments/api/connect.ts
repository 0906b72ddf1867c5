import { TrustwireError } from '../../components/common/error.js';
import type { FailoverOptions } from '../../components/rpc/failover/failover-transport.js';
import { BlockingConnection } from '../../components/rpc/mailbox/blocking-connection.js';
import type { Mailbox } from '../../components/rpc/mailbox/mailbox.js';
import { MailboxStream } from '../../components/rpc/mailbox/mailbox-stream.js';
import { connectSocket } from '../../components/rpc/socket/connect-socket.js';
import { dialerFor, isTlsAddress } from '../../components/rpc/socket/dialer.js';
import { StreamTransport } from '../../components/rpc/stream/stream-transport.js';
import type { Transport } from '../../components/rpc/transport.js';
import { callerSettings, Session, type SessionOptions } from './session.js';

export interface ConnectOptions extends SessionOptions, FailoverOptions {}

const MAX_TIMER_MS = 2 ** 31 - 1;

function checkTimes({ connectTimeout = 1, reconnectTimeout = 0 }: FailoverOptions): void {
  if (!(connectTimeout >= 1 && connectTimeout <= MAX_TIMER_MS))
    throw new TrustwireError('INVALID_ARGUMENT', `connectTimeout must be 1 to ${MAX_TIMER_MS} milliseconds.`);
  if (!(reconnectTimeout >= 0))
    throw new TrustwireError('INVALID_ARGUMENT', 'reconnectTimeout must be 0 or more milliseconds.');
}

async function reach(
  address: string | readonly string[] | Mailbox,
  options: FailoverOptions,
): Promise<Transport> {
  if (typeof address === 'string')
    return isTlsAddress(address) ? (await dialerFor(address, options))() : connectSocket(address);
  if ('port' in address) return new StreamTransport(new MailboxStream(address), 'the deployment');
  const { FailoverTransport } = await import('../../components/rpc/failover/failover-transport.js');
  return FailoverTransport.connect(address, options);
}

/**
 * Connects to a running deployment: at `unix:PATH` or `tls://HOST:PORT`, or through a mailbox from
 * `Deployment.openMailbox`. Given a list of addresses, even of one, the session reconnects and fails over.
 */
export async function connect(
  address: string | readonly string[] | Mailbox,
  options: ConnectOptions = {},
): Promise<Session> {
  const settings = callerSettings(options);
  checkTimes(options);
  return new Session(await reach(address, options), settings);
}

/** For a worker thread that cannot await. The deployment must run in another thread. */
export function connectBlocking(mailbox: Mailbox, options: SessionOptions = {}): BlockingConnection {
  return new BlockingConnection(mailbox, callerSettings(options));
}
