import type { Caller, Protocol } from '../../protocols/runtime/protocol.js';
import { codeOf, TrustwireError } from '../common/error.js';
import { suggestion } from '../common/near-name.js';
import { canonicalUuid } from '../common/uuid.js';
import { type CallerSettings, ChannelCaller } from './caller.js';
import { DeferredChannel } from './deferred-channel.js';
import type { ProtocolTraits, ServiceListing, Transport } from './transport.js';

const SERVICE_NAME = /^sn:[^:]+:([^:]+)(?::0)?$/i;

function bareName(service: string): string {
  return (SERVICE_NAME.exec(service)?.[1] ?? service).toLowerCase();
}

/** Finds `service`, which is a UUID, an `sn:AUTHORITY:NAME:0`, or the NAME alone, among `services`. */
export function findService(
  services: readonly Omit<ServiceListing, 'protocol'>[],
  service: string,
): string | undefined {
  return (
    canonicalUuid(service) ?? services.find(({ name }) => name.toLowerCase() === bareName(service))?.uuid
  );
}

export function unknownService(service: string, services: readonly ServiceListing[]): TrustwireError {
  const near = suggestion(
    bareName(service),
    services.map(({ name }) => name),
  );
  return new TrustwireError(
    'RPC_NOT_FOUND',
    `There is no service ${JSON.stringify(service)} for this client${near}.`,
  );
}

/** The UUID of a service of the deployment. */
export async function locate(transport: Transport, service: string): Promise<string> {
  const services = canonicalUuid(service) ? [] : await transport.list();
  const uuid = findService(services, service);
  if (!uuid) throw unknownService(service, services);
  return uuid;
}

/** A caller that finds and opens its service at the first call. */
export function callerFor(
  transport: Transport,
  protocol: ProtocolTraits & Pick<Protocol, 'instances'>,
  service: string,
  settings?: CallerSettings,
): Caller {
  const channel = new DeferredChannel(async () => {
    try {
      return await transport.open(
        findService(protocol.instances, service) ?? (await locate(transport, service)),
      );
    } catch (error) {
      throw codeOf(error) === 'RPC_NOT_FOUND' ? unknownService(service, await transport.list()) : error;
    }
  });
  return new ChannelCaller(channel, protocol, settings);
}

/** For a service whose protocol the caller does not know, and so asks the deployment about. */
export function describedCaller(transport: Transport, service: string, settings?: CallerSettings): Caller {
  let described: Promise<Caller> | undefined;
  const describe = async (): Promise<Caller> => {
    const description = await transport.describe(await locate(transport, service));
    return callerFor(transport, { ...description, instances: [] }, description.uuid, settings);
  };
  return {
    call: async (operation, request, options) =>
      (await (described ??= describe())).call(operation, request, options),
  };
}
