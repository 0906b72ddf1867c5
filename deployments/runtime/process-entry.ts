import { runGuest } from '../../environments/isolated/guest.js';
import { linkToParentProcess } from '../../environments/process/child-process.js';
import { builtInComponents } from '../registry/index.js';

runGuest(linkToParentProcess(), builtInComponents);
