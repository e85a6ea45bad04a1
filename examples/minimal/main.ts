import { bootstrap } from '@purvey/application';
import options from './purvey.config.ts';

const app = await bootstrap(options);
const welcome: string = app.services.get('welcome'); // a misspelt name or a wrong type does not compile
console.log(welcome);
await app.close();
