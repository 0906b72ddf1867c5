import type { LogRecord } from '../../components/common/logger.js';
import type { Platform } from '../../components/platform/platform.js';
import { createMailbox, type Mailbox } from '../../components/rpc/mailbox/mailbox.js';
import { MailboxStream } from '../../components/rpc/mailbox/mailbox-stream.js';
import { Endpoint } from '../../components/rpc/stream/endpoint.js';
import type { Transport } from '../../components/rpc/transport.js';
import { chooseClient } from '../runtime/choose-client.js';
import type { Runtime } from '../runtime/runtime.js';
import { callerSettings, Session, type SessionOptions } from './session.js';

export interface DeploymentOptions {
  /** What paths in the manifest are relative to; by default its folder, or the current one for an object. */
  readonly directory?: string;
  /** Takes each log record, in place of the manifest's log file or standard error. */
  readonly log?: (record: LogRecord) => void;
}

/** A deployment that runs in this process. A client is a name from the manifest; by default its first. */
export class Deployment {
  /** The address of each listener, by the name of its node. */
  readonly addresses: Readonly<Record<string, string>>;
  /** The hardware, for raising interrupts, advancing a virtual clock or asking for a reset. */
  readonly platform: Platform;
  /** @internal */
  readonly runtime: Runtime;
  readonly #mailboxes = new Set<Endpoint>();

  /** @internal */
  constructor(runtime: Runtime) {
    this.runtime = runtime;
    this.platform = runtime.platform;
    this.addresses = Object.fromEntries([...runtime.listeners].map(([name, { address }]) => [name, address]));
  }

  /** A session with no socket in between. */
  connect(client?: string, options: SessionOptions = {}): Session {
    return new Session(this.#transportFor(client), callerSettings(options));
  }

  /** One connection for a worker thread. Send it there with `mailbox.port` in the transfer list. */
  openMailbox(client?: string): Mailbox {
    const transport = this.#transportFor(client);
    const [own, theirs] = createMailbox();
    const endpoint = new Endpoint(new MailboxStream(own), transport);
    this.#mailboxes.add(endpoint);
    void endpoint.closed.then(() => this.#mailboxes.delete(endpoint));
    return theirs;
  }

  /** Answers the calls in progress, flushes every store, and frees the state for the next start. */
  stop(): Promise<void> {
    this.#mailboxes.forEach((endpoint) => endpoint.end());
    return this.runtime.stop();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  #transportFor(client?: string): Transport {
    return this.runtime.transportFor({ client: chooseClient(this.runtime.manifest, client) });
  }
}

/** Starts the deployment that a manifest describes, given as a file or as an object. */
export async function startDeployment(
  manifest: string | object,
  options: DeploymentOptions = {},
): Promise<Deployment> {
  // A program that only connects need not load the server.
  const { loadManifest } = await import('../runtime/load-manifest.js');
  const { Runtime } = await import('../runtime/runtime.js');
  return new Deployment(
    await Runtime.start(await loadManifest(manifest, options.directory), { log: options.log }),
  );
}
