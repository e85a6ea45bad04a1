import { bootstrap } from '@purvey/application';
import options from '../purvey.config.js';

await using app = await bootstrap(options);
console.log(app.services.get('greeter').greet());
