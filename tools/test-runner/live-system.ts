import { connect } from '../../deployments/api/connect.js';
import { cryptoProtocol } from '../../protocols/service/crypto/generated/index.js';
import { testRunnerProtocol } from '../../protocols/service/test-runner/generated/index.js';
import type { TestJob } from './results.js';
import { Selection } from './selection.js';
import { type Route, type System, through } from './system.js';

const ALIASES = cryptoProtocol.instances.filter(({ protobufAliasOf }) => protobufAliasOf);

function routeTo(address: string): Route {
  return { name: address, connect: async () => (await connect(address)).transport };
}

/** A deployment that someone else runs, known only by what it lists. */
export async function liveSystem(job: TestJob, address: string, otherAddress?: string): Promise<System> {
  const route = routeTo(address);
  const other = otherAddress === undefined ? undefined : routeTo(otherAddress);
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
