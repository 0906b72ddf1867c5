// The functions of the PSA Firmware Update API 1.0, and the two that delivery needs.
import type { FirmwareUpdateProvider } from '../../../../protocols/service/firmware-update/generated/index.js';
import { TrustwireError } from '../../../common/error.js';
import { isAnyIn } from '../../../firmware/boot/boot-state.js';
import { describeComponent, describeComponents } from './describe.js';
import { MAX_PAYLOAD_BYTES, NOT_AN_UPDATER, type SessionTools } from './session-tools.js';
import type { StreamOperations } from './stream-operations.js';

function checkLength(length: number): void {
  if (length > 0 && length <= MAX_PAYLOAD_BYTES) return;
  throw new TrustwireError(
    'INVALID_ARGUMENT',
    `One call carries from 1 to ${MAX_PAYLOAD_BYTES} bytes of an image, not ${length}.`,
  );
}

export function psaOperations(tools: SessionTools): Omit<FirmwareUpdateProvider, keyof StreamOperations> {
  const { agent, staging, audit } = tools;

  function asUpdater<T>(turn: 'look' | 'change', task: () => T | Promise<T>): Promise<T> {
    if (!tools.mayUpdate) throw new TrustwireError('NOT_PERMITTED', NOT_AN_UPDATER);
    return tools[turn](task);
  }

  function audited<T>(event: string, task: () => T | Promise<T>): Promise<T> {
    return asUpdater('change', async () => {
      const result = await task();
      audit(`firmware.${event}`);
      return result;
    });
  }

  return {
    query: ({ component }) => tools.look(() => describeComponent(agent, component)),

    status: () =>
      tools.look(async () => ({
        bootId: tools.bootId,
        trialBootsLeft: isAnyIn(agent.state, 'trial')
          ? Math.max(0, agent.device.trialBoots - agent.state.trialBoots)
          : 0,
        allowsUnsigned: agent.device.allowUnsigned,
        mayUpdate: tools.mayUpdate,
        bootProblems: agent.problems.map(({ bank, message }) => `Bank ${bank}: ${message}`),
        keys: agent.device.keys.map((key) => key.export({ format: 'der', type: 'spki' })),
        components: await describeComponents(agent),
      })),

    readImage: ({ component, offset, length }) =>
      asUpdater('look', async () => {
        checkLength(length);
        return { data: await agent.readImage(component, offset, length) };
      }),

    start: ({ component, manifest }) =>
      audited('started', async () => {
        agent.component(component);
        if (manifest.length > 0) {
          throw new TrustwireError('INVALID_ARGUMENT', 'An MCUboot image holds its own manifest; send none.');
        }
        await agent.start(component);
        staging.forget();
      }),

    write: ({ component, offset, data }) =>
      asUpdater('change', () => {
        checkLength(data.length);
        return agent.write(component, offset, data);
      }),

    finish: ({ component }) => asUpdater('change', () => tools.auditRefusal(() => agent.finish(component))),
    cancel: ({ component }) => audited('cancelled', () => agent.cancel(component)),
    clean: ({ component }) => asUpdater('change', () => agent.clean(component)),

    install: () =>
      audited('installed', async () => {
        await agent.install();
        staging.forget();
        return { rebootNeeded: true };
      }),

    requestReboot: () => audited('reboot-requested', () => tools.reset()),
    reject: ({ error }) => audited('rejected', async () => ({ rebootNeeded: await agent.reject(error) })),
    accept: () => audited('accepted', () => agent.accept()),
  };
}
