import { dialerFor } from '../../components/rpc/socket/dialer.js';
import { cryptoProtocol } from '../../protocols/service/crypto/generated/index.js';
import { testRunnerProtocol } from '../../protocols/service/test-runner/generated/index.js';
import type { LiveTarget, TestJob } from './results.js';
import { Selection } from './selection.js';
import { type Route, type System, through } from './system.js';

const ALIASES = cryptoProtocol.instances.filter(({ protobufAliasOf }) => protobufAliasOf);

/** A deployment that someone else runs, known only by what it lists. */
export async function liveSystem(job: TestJob, { address, otherAddress, tls }: LiveTarget): Promise<System> {
  const routeTo = async (name: string): Promise<Route> => ({ name, connect: await dialerFor(name, { tls }) });
  const route = await routeTo(address);
  const other = otherAddress === undefined ? undefined : await routeTo(otherAddress);
  const services = await through(route, (transport) => transport.list());
  const shared = other && (await through(other, (transport) => transport.list()));
  return {
    scratch: false,
    selection: await Selection.load(job),
    routes: [route],
    subjects: services
      .filter(({ uuid }) => !ALIASES.some((alias) => alias.uuid === uuid))
      .map((service) => ({
        ...service,
        otherThan: () => (shared?.some(({ uuid }) => uuid === service.uuid) ? other : undefined),
        runner:
          service.protocol === testRunnerProtocol.name
            ? { uuid: service.uuid, route: { ...route, name: 'secure side' } }
            : undefined,
      })),
    notes: [],
    secureGroups: [],
    takeErrors: () => [],
    stop: async () => undefined,
  };
}
