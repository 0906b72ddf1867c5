import { Cleanups } from '../../components/common/cleanups.js';
import { createLogger, type LogSink } from '../../components/common/logger.js';
import { Assembly } from '../../components/config/assembly.js';
import { loadCatalogue } from '../../components/config/catalogue.js';
import type { ComponentTable } from '../../components/config/component.js';
import { resolveManifest } from '../../components/config/resolver.js';
import type { PlatformEvents } from '../../components/platform/events.js';
import { describeFault } from '../../components/rpc/provider-channel.js';
import { Endpoint, INTERNAL_LIMITS } from '../../components/rpc/stream/endpoint.js';
import { StreamTransport } from '../../components/rpc/stream/stream-transport.js';
import { InProcessHost } from '../in-process/in-process-host.js';
import { relayEvents } from './event-relay.js';
import { linkTransport } from './link-transport.js';
import { type Link, plainError, type ToGuest, type ToHost, type Workload } from './messages.js';

/** The life of a worker or child process: it runs what its parent sends, until the parent ends it. */
export function runGuest(parent: Link<ToHost, ToGuest>, builtIn: ComponentTable): void {
  const cleanups = new Cleanups();
  let events: PlatformEvents | undefined;
  const relay = relayEvents(parent, (event) => events?.deliver(event));
  const log: LogSink = (record) => parent.send({ type: 'log', record });
  const fail = (what: string): void => {
    // Nothing that runs after a failure may answer a call.
    parent.send({ type: 'failed', what });
    parent.inward.destroy();
    parent.outward.destroy();
  };

  async function start({ source, services }: Workload): Promise<void> {
    const manifest = resolveManifest(source, await loadCatalogue(source, builtIn));
    const outward = new StreamTransport(parent.outward, 'the deployment');
    const assembly = new Assembly(manifest, {
      log,
      open: (service, caller, delegates) => outward.open(service, [caller, ...delegates]),
    });
    ({ events } = await assembly.createPlatform(cleanups, fail));
    events.subscribe(relay);
    const host = new InProcessHost(
      assembly,
      manifest.services.filter(({ path }) => services.includes(path)),
      fail,
    );
    cleanups.add(() => host.stop());
    await host.ready;
    new Endpoint(
      parent.inward,
      linkTransport(async (service, client) => host.open(service, client)),
      INTERNAL_LIMITS,
    );
  }

  process.on('uncaughtException', (error) => {
    createLogger(log).error('service.crashed', describeFault(error));
    fail("crashed on an uncaught error; see the server's log");
  });
  parent.onMessage((message) => {
    if (message.type !== 'start' && message.type !== 'stop') return;
    const [type, work] =
      message.type === 'start'
        ? (['started', start(message.workload)] as const)
        : (['stopped', cleanups.run()] as const);
    work.then(
      () => parent.send({ type }),
      (error: unknown) => parent.send({ type, error: plainError(error) }),
    );
  });
}
