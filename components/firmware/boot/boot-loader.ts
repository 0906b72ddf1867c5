import { messageOf, TrustwireError } from '../../common/error.js';
import { PSA_STATUS } from '../../common/status.js';
import type { VerifiedImage } from '../image/verify.js';
import { formatVersion } from '../image/version.js';
import { blankState, type BootState, isAnyIn, markBank, moveComponents } from './boot-state.js';
import type { Device } from './device.js';
import { type Bank, BANKS, BankState, otherBank } from './metadata.js';
import { advanceCounters, confirmBank, verifyBank } from './verify-bank.js';

export interface Running {
  readonly bank: Bank;
  /** One for each component. */
  readonly images: readonly VerifiedImage[];
}

/** Why a bank was passed over. */
export interface BootProblem {
  readonly bank: Bank;
  readonly status: number;
  readonly message: string;
}

export interface Boot {
  readonly state: BootState;
  /** Absent when no bank verifies. The device then runs nothing, and waits for an update. */
  readonly running?: Running;
  readonly problems: readonly BootProblem[];
}

async function tryBank(device: Device, bank: Bank, problems: BootProblem[]): Promise<Running | undefined> {
  try {
    const running = { bank, images: await verifyBank(device, bank) };
    // It is given the very record that is handed on, so the bank that runs is the bank that it has seen.
    if (device.hardening === 'high') await confirmBank(device, running.bank, running.images);
    return running;
  } catch (error) {
    const status = error instanceof TrustwireError ? error.status : PSA_STATUS.GENERIC_ERROR;
    problems.push({ bank, status, message: messageOf(error) });
    return undefined;
  }
}

/** The banks worth trying, best first. */
function bootOrder(device: Device, state: BootState, problems: BootProblem[]): Bank[] {
  const { active } = state;
  const other = otherBank(active);
  const usable = [active, other].filter((bank) => state.bankStates[bank] !== BankState.INVALID);
  const isTrialOver = state.bankStates[active] === BankState.VALID && state.trialBoots >= device.trialBoots;
  if (!isTrialOver || usable.length < 2) return usable;
  const boots = state.trialBoots === 1 ? 'its trial boot' : `${state.trialBoots} trial boots`;
  problems.push({
    bank: active,
    status: PSA_STATUS.GENERIC_ERROR,
    message: `The update was not accepted in ${boots}.`,
  });
  // Firmware that verifies is better than none, so the trial bank remains as the last resort.
  return [other, active];
}

async function chooseBank(
  device: Device,
  order: readonly Bank[],
  problems: BootProblem[],
): Promise<Running | undefined> {
  for (const bank of order) {
    const running = await tryBank(device, bank, problems);
    if (running) return running;
  }
  return undefined;
}

/** With both copies of the metadata lost, the banks speak for themselves. */
async function recover(device: Device): Promise<BootState> {
  const state = blankState(device.components.length);
  const found: Running[] = [];
  for (const bank of BANKS) {
    const running = await tryBank(device, bank, []);
    if (running) found.push(running);
  }
  // Nothing shows that higher counters were ever accepted, and booting them would shut the other bank out.
  const counters = ({ images }: Running): number =>
    images.reduce((sum, image) => sum + image.securityCounter, 0);
  const [chosen] = found.sort((a, b) => counters(a) - counters(b));
  if (chosen) {
    state.active = state.previous = chosen.bank;
    markBank(state, chosen.bank, BankState.ACCEPTED);
  }
  return state;
}

/** Brings the state in line with the bank that is about to run. */
function enter(state: BootState, bank: Bank, problems: readonly BootProblem[]): void {
  if (bank !== state.active) {
    state.active = bank;
    state.trialBoots = 0;
    markBank(state, otherBank(bank), BankState.INVALID);
    const isInstalling = isAnyIn(state, 'staged', 'trial');
    moveComponents(state, isInstalling ? ['staged', 'trial'] : ['updated'], 'failed', problems[0]?.status);
    moveComponents(state, ['candidate'], 'ready');
  }
  if (isAnyIn(state, 'rejected')) markBank(state, otherBank(bank), BankState.INVALID);
  for (const progress of state.components) {
    if (progress.state === 'rejected') progress.state = 'failed';
  }
  if (state.bankStates[bank] === BankState.ACCEPTED) {
    moveComponents(state, ['staged', 'trial'], 'updated');
  } else {
    state.trialBoots += 1;
    moveComponents(state, ['staged'], 'trial');
    for (const [index, isAccepted] of state.accepted[bank].entries()) {
      if (!isAccepted) state.components[index] = { state: 'trial', error: 0 };
    }
  }
}

async function measure(device: Device, running: Running | undefined): Promise<void> {
  for (const [index, { digest, version, signer }] of running?.images.entries() ?? []) {
    await device.platform.recordMeasurement({
      name: device.components[index].name,
      digest,
      version: formatVersion(version),
      signer,
    });
  }
}

/** What happens at every reset: chooses a bank, verifies it, counts a trial, and measures what runs. */
export async function boot(device: Device): Promise<Boot> {
  const state = (await device.metadata.load()) ?? (await recover(device));
  const problems: BootProblem[] = [];
  const running = await chooseBank(device, bootOrder(device, state, problems), problems);
  moveComponents(state, ['writing'], 'ready');
  if (running) enter(state, running.bank, problems);
  else moveComponents(state, ['staged', 'trial', 'rejected'], 'failed', problems[0]?.status);
  // The trial is counted before the firmware runs, so firmware that hangs uses its trial up.
  await device.metadata.save(state);
  if (running && state.bankStates[running.bank] === BankState.ACCEPTED)
    await advanceCounters(device, running.images);
  await measure(device, running);
  return { state, running, problems };
}

/** Finds what is running after the update agent alone was restarted, which is no reset and no trial. */
export async function resume(device: Device): Promise<Boot> {
  const state = await device.metadata.load();
  if (!state) return boot(device);
  const bank = isAnyIn(state, 'staged', 'rejected') ? otherBank(state.active) : state.active;
  const running = await tryBank(device, bank, []);
  if (!running) return boot(device);
  moveComponents(state, ['writing'], 'ready');
  if (bank === state.active && state.bankStates[bank] === BankState.ACCEPTED)
    await advanceCounters(device, running.images);
  return { state, running, problems: [] };
}
