import { endsWithin } from '../../components/common/deadline.js';
import { TrustwireError } from '../../components/common/error.js';
import type { Surroundings } from '../../components/config/assembly.js';
import type { HostingGroup } from '../../components/config/hosting.js';
import type { ManifestSource } from '../../components/config/manifest.js';
import type { PlatformEvent, PlatformEventListener } from '../../components/platform/events.js';
import { DeferredChannel } from '../../components/rpc/deferred-channel.js';
import { Endpoint, INTERNAL_LIMITS } from '../../components/rpc/stream/endpoint.js';
import { StreamTransport } from '../../components/rpc/stream/stream-transport.js';
import type { Channel } from '../../components/rpc/transport.js';
import type { Host } from '../environment.js';
import { relayEvents } from './event-relay.js';
import { linkTransport } from './link-transport.js';
import type { GuestHandle, ToHost } from './messages.js';

// A link breaks just before its guest's exit is known, and the exit says more.
const EXIT_NOTICE_MS = 500;

/** The parent's side of a worker or child process. It trusts the guest with nothing but its own services. */
export class IsolatedHost implements Host {
  readonly ready: Promise<void>;
  readonly #transport: StreamTransport;
  readonly #relay: (event: PlatformEvent) => Promise<void>;

  constructor(
    private readonly guest: GuestHandle,
    private readonly group: HostingGroup,
    source: ManifestSource,
    surroundings: Surroundings,
    fail: (what: string) => void,
    onEvent: PlatformEventListener,
  ) {
    this.#relay = relayEvents(guest, onEvent);
    const identities = group.services.map(({ addresses }) => addresses[0].uuid);
    const outward = linkTransport(async (service, caller, delegates) => {
      if (identities.includes(caller)) return surroundings.open(service, caller, delegates);
      throw new TrustwireError('RPC_ACCESS_DENIED', 'A service may call only under its own UUID.');
    });
    new Endpoint(guest.outward, outward, INTERNAL_LIMITS);
    this.#transport = new StreamTransport(guest.inward, `service ${group.name}`);

    guest.onMessage((message) => {
      try {
        if (message.type === 'log') surroundings.log({ ...message.record, host: group.name });
        if (message.type === 'failed') fail(`${message.what}`);
      } catch {
        fail('sent a message that could not be handled');
      }
    });
    void guest.exited.then(fail);
    void this.#transport.ended.then(async () => {
      if (!(await endsWithin(EXIT_NOTICE_MS, guest.exited))) fail('broke its link');
    });
    this.ready = this.#expect('started');
    guest.send({ type: 'start', workload: { source, services: group.services.map(({ path }) => path) } });
  }

  open(service: string, client: string): Channel {
    return new DeferredChannel(() => this.#transport.open(service, [client]));
  }

  async deliver(event: PlatformEvent): Promise<void> {
    await Promise.race([this.#relay(event), this.guest.exited]);
  }

  async stop(): Promise<void> {
    const stopped = this.#expect('stopped');
    this.guest.send({ type: 'stop' });
    await stopped.finally(() => this.kill());
  }

  async kill(): Promise<void> {
    this.guest.kill();
    await this.guest.exited;
    this.guest.inward.destroy();
    this.guest.outward.destroy();
  }

  #expect(type: 'started' | 'stopped'): Promise<void> {
    return new Promise((resolve, reject) => {
      const lost = (what: string): void =>
        reject(new TrustwireError('SERVICE_FAILURE', `Service ${this.group.name} ${what}.`));
      this.guest.onMessage((message: ToHost) => {
        if (message.type === 'failed') lost(message.what);
        if (message.type !== type) return;
        if (message.error) reject(new TrustwireError(message.error.code, message.error.message));
        else resolve();
      });
      void this.guest.exited.then(lost);
    });
  }
}
