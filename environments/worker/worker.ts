import { type MessagePort, Worker } from 'node:worker_threads';
import { messageOf } from '../../components/common/error.js';
import { createMailbox, type Mailbox } from '../../components/rpc/mailbox/mailbox.js';
import { MailboxStream } from '../../components/rpc/mailbox/mailbox-stream.js';
import type { GuestHandle, Link, ToGuest, ToHost } from '../isolated/messages.js';

export interface WorkerMailboxes {
  readonly inward: Mailbox;
  readonly outward: Mailbox;
}

function linkOver<Out, In>(port: MessagePort | Worker, { inward, outward }: WorkerMailboxes): Link<Out, In> {
  return {
    inward: new MailboxStream(inward),
    outward: new MailboxStream(outward),
    send: (message) => port.postMessage(message),
    onMessage: (listener) => port.on('message', listener),
  };
}

export function startWorker(entry: URL): GuestHandle {
  const [inward, guestInward] = createMailbox();
  const [outward, guestOutward] = createMailbox();
  const workerData: WorkerMailboxes = { inward: guestInward, outward: guestOutward };
  const worker = new Worker(entry, {
    workerData,
    transferList: [guestInward.port, guestOutward.port],
    execArgv: [],
  });
  const exited = new Promise<string>((resolve) => {
    let cause: string | undefined;
    worker.on('error', (error) => (cause = `crashed: ${messageOf(error)}`));
    worker.on('exit', (code) => resolve(cause ?? `ended its worker with code ${code}`));
  });
  return {
    ...linkOver<ToGuest, ToHost>(worker, { inward, outward }),
    exited,
    kill: () => void worker.terminate(),
  };
}

export function linkToParentThread(parent: MessagePort, mailboxes: WorkerMailboxes): Link<ToHost, ToGuest> {
  return linkOver(parent, mailboxes);
}
