import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.io.SerializedString;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import org.apache.kafka.streams.processor.api.Processor;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.Record;
import org.apache.kafka.streams.processor.api.RecordMetadata;
import org.apache.kafka.streams.state.KeyValueStore;

/** Answers each observation with the result that a worker writes. JSON is read and written as a stream of tokens. */
final class Recognizer implements Processor<byte[], byte[], byte[], byte[]> {
    static final String STORE = "agents";
    private static final double TIE = 1e-9;
    private static final int DECIMALS = 6;
    private static final JsonFactory JSON = new JsonFactory();

    /** A reset has no action. */
    private record Observation(String model, String action, long id) {}

    private final Model model;
    private final SerializedString[] goals;
    private final double[] scores;
    private final char[] digits = new char[24];
    private final ByteArrayOutputStream text = new ByteArrayOutputStream();
    private JsonGenerator json;
    private ProcessorContext<byte[], byte[]> context;
    private KeyValueStore<byte[], byte[]> states;

    Recognizer(Model model) {
        this.model = model;
        goals = model.goals.stream().map(SerializedString::new).toArray(SerializedString[]::new);
        scores = new double[goals.length];
    }

    @Override
    public void init(ProcessorContext<byte[], byte[]> context) {
        this.context = context;
        states = context.getStateStore(STORE);
        try {
            json = JSON.createGenerator(text).setRootValueSeparator(null);
        } catch (IOException error) {
            throw new UncheckedIOException(error);
        }
    }

    @Override
    public void process(Record<byte[], byte[]> record) {
        try {
            Observation observation = read(record.value());
            byte[] state = model.start();
            if (observation.action() != null) {
                byte[] stored = states.get(record.key());
                state = model.after(stored == null ? state : stored, observation.action());
            }
            states.put(record.key(), state);
            context.forward(record.withValue(result(record.key(), observation, state)));
        } catch (IOException error) {
            throw new UncheckedIOException(error);
        }
    }

    private static Observation read(byte[] value) throws IOException {
        String name = null;
        String action = null;
        long id = 0;
        try (JsonParser parser = JSON.createParser(value)) {
            parser.nextToken();
            for (String field; (field = parser.nextFieldName()) != null; ) {
                parser.nextToken();
                switch (field) {
                    case "model" -> name = parser.getText();
                    case "action" -> action = parser.getText();
                    case "id" -> id = parser.getLongValue();
                    default -> parser.skipChildren();
                }
            }
        }
        return new Observation(name, action, id);
    }

    private byte[] result(byte[] agent, Observation observation, byte[] state) throws IOException {
        double best = model.score(state, scores);
        text.reset();
        json.writeStartObject();
        json.writeFieldName("agent");
        json.writeUTF8String(agent, 0, agent.length);
        json.writeStringField("model", observation.model());
        json.writeStringField("version", model.version);
        json.writeNumberField("step", Model.step(state));
        json.writeArrayFieldStart("goals");
        for (int goal = 0; goal < goals.length; goal++) {
            if (scores[goal] >= best - TIE) {
                json.writeString(goals[goal]);
            }
        }
        json.writeEndArray();
        json.writeObjectFieldStart("scores");
        for (int goal = 0; goal < goals.length; goal++) {
            json.writeFieldName(goals[goal]);
            writeRounded(scores[goal]);
        }
        json.writeEndObject();
        if (observation.action() != null) {
            json.writeStringField("action", observation.action());
        }
        json.writeNumberField("id", observation.id());
        RecordMetadata source = context.recordMetadata().orElseThrow();
        json.writeObjectFieldStart("source");
        json.writeNumberField("partition", source.partition());
        json.writeNumberField("offset", source.offset());
        json.writeEndObject();
        json.writeEndObject();
        json.flush();
        return text.toByteArray();
    }

    /** Writes six decimals from an integer, which saves the search for a double's shortest text. */
    private void writeRounded(double score) throws IOException {
        long millionths = (long) Math.rint(score * 1e6);
        long rest = Math.abs(millionths);
        int at = digits.length;
        for (int written = 0; written <= DECIMALS || rest > 0; written++, rest /= 10) {
            if (written == DECIMALS) {
                digits[--at] = '.';
            }
            digits[--at] = (char) ('0' + rest % 10);
        }
        if (millionths < 0) {
            digits[--at] = '-';
        }
        json.writeNumber(digits, at, digits.length - at);
    }
}
