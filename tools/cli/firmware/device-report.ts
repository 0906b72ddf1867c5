import { PSA_STATUS } from '../../../components/common/status.js';
import type { FirmwareStatus } from '../../../components/service/firmware-update/client/firmware-update.js';
import { formatTable, type JsonOption, printResult } from '../kit/output.js';

function errorName(error: number): string {
  return Object.entries(PSA_STATUS).find(([, status]) => status === error)?.[0] ?? String(error);
}

export function printStatus(options: JsonOption, status: FirmwareStatus): void {
  const { components, trialBootsLeft, bootProblems } = status;
  const rows = components.map(({ name, state, error, image, lowestSecurityCounter }) => [
    name,
    image?.version ?? 'none',
    error === 0 ? state : `${state} (${errorName(error)})`,
    image?.bank ?? '-',
    image?.securityCounter ?? '-',
    lowestSecurityCounter,
  ]);
  const isOnTrial = components.some(({ state }) => state === 'trial');
  const lines = [
    formatTable([['COMPONENT', 'RUNNING', 'STATE', 'BANK', 'COUNTER', 'LOWEST ALLOWED'], ...rows]),
    ...bootProblems,
    ...(isOnTrial
      ? [`Trial boots left: ${trialBootsLeft}. Keep this firmware with "trustwire update accept".`]
      : []),
  ];
  printResult(options, status, lines.join('\n'));
}
