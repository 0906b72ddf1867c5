import { BlockingConnection } from '../../components/rpc/mailbox/blocking-connection.js';
import type { Mailbox } from '../../components/rpc/mailbox/mailbox.js';
import { MailboxStream } from '../../components/rpc/mailbox/mailbox-stream.js';
import { connectSocket } from '../../components/rpc/socket/connect-socket.js';
import { StreamTransport } from '../../components/rpc/stream/stream-transport.js';
import { callerSettings, Session, type SessionOptions } from './session.js';

export type ConnectOptions = SessionOptions;

/** Connects to a running deployment, at `unix:PATH` or through a mailbox from `Deployment.openMailbox`. */
export async function connect(address: string | Mailbox, options: ConnectOptions = {}): Promise<Session> {
  const settings = callerSettings(options);
  const transport =
    typeof address === 'string'
      ? await connectSocket(address)
      : new StreamTransport(new MailboxStream(address), 'the deployment');
  return new Session(transport, settings);
}

/** For a worker thread that cannot await. The deployment must run in another thread. */
export function connectBlocking(mailbox: Mailbox, options: SessionOptions = {}): BlockingConnection {
  return new BlockingConnection(mailbox, callerSettings(options));
}
